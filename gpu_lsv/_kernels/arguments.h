/* Checks the arrays of a call from Python: their types, shapes and strides, and the ranges of indices. */
#define MOST_ARRAYS 12
#define ANY -1 /* a length that the array itself may choose */

typedef enum { FLOATS, FLOATS_OUT, INTEGERS, INTEGERS_OUT, SHORT_INTEGERS, SHORT_INTEGERS_OUT } Kind;

/* The arrays of one call. After a failure every further step does nothing, and `finish` reports it. */
typedef struct {
    Py_buffer views[MOST_ARRAYS];
    int count;
} Call;

static void require(int holds, const char *name, const char *what) {
    if (!holds && !PyErr_Occurred()) PyErr_Format(PyExc_ValueError, "%s %s", name, what);
}

/* The data of an array with this shape. Lengths given as ANY are filled in. */
static void *array(Call *call, PyObject *object, const char *name, Kind kind, int axes, Py_ssize_t *shape) {
    const int is_out = kind == FLOATS_OUT || kind == INTEGERS_OUT || kind == SHORT_INTEGERS_OUT;
    const int is_float = kind == FLOATS || kind == FLOATS_OUT;
    Py_buffer *view = call->views + call->count;
    if (PyErr_Occurred() || PyObject_GetBuffer(object, view, is_out ? PyBUF_RECORDS : PyBUF_RECORDS_RO)) return NULL;
    call->count++;
    const int bytes = kind == SHORT_INTEGERS || kind == SHORT_INTEGERS_OUT ? 4 : 8;
    const char *code = view->format + strspn(view->format, PY_LITTLE_ENDIAN ? "@=<" : "@=>");
    const int is_aligned = view->itemsize == bytes && (uintptr_t)view->buf % bytes == 0;
    const int has_type = is_aligned && strlen(code) == 1 && strchr(is_float ? "d" : "ilqLQ", *code);
    require(has_type, name, is_float ? "must hold aligned native float64" : "must hold aligned native integers of the right width");
    require(PyBuffer_IsContiguous(view, 'C'), name, "must be contiguous, in row order");
    require(view->ndim == axes, name, "has the wrong shape");
    for (int axis = 0; axis < axes && !PyErr_Occurred(); axis++) {
        if (shape[axis] == ANY) shape[axis] = view->shape[axis];
        require(shape[axis] == view->shape[axis], name, "has the wrong shape");
    }
    return view->buf;
}

static void require_range(const long long *values, Py_ssize_t count, long long least, long long stop, const char *name) {
    int is_within = 1;
    if (PyErr_Occurred()) return;
    for (Py_ssize_t i = 0; i < count; i++) is_within &= least <= values[i] && values[i] < stop;
    require(is_within, name, "has a value out of range");
}

/* For 32-bit indices, which begin at 0. */
static void require_short_range(const int *values, Py_ssize_t count, Py_ssize_t stop, const char *name) {
    const unsigned end = Py_MIN(stop, INT_MAX);
    int is_within = 1;
    if (PyErr_Occurred()) return;
    for (Py_ssize_t i = 0; i < count; i++) is_within &= (unsigned)values[i] < end;
    require(is_within, name, "has a value out of range");
}

static PyObject *finish(Call *call, int had_memory) {
    for (int i = 0; i < call->count; i++) PyBuffer_Release(call->views + i);
    if (PyErr_Occurred()) return NULL;
    return had_memory ? Py_NewRef(Py_None) : PyErr_NoMemory();
}

#define SHAPE(...) (int)(sizeof((Py_ssize_t[]){__VA_ARGS__}) / sizeof(Py_ssize_t)), (Py_ssize_t[]){__VA_ARGS__}

/* Unless a check has failed. */
#define RUN(statement)           \
    if (!PyErr_Occurred()) {     \
        Py_BEGIN_ALLOW_THREADS   \
        statement;               \
        Py_END_ALLOW_THREADS     \
    }
