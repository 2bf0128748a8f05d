/* The kernels as a Python module. Every array is checked for its type, its shape and its strides,
 * and every index for its range, before a kernel sees it. Kernels run without the GIL. */
#define Py_LIMITED_API 0x030B0000
#include <Python.h>
#include <string.h>

#include "kernels.h"

#define MOST_ARRAYS 12
#define ANY -1 /* a length that the array itself may choose */

typedef enum { FLOATS, FLOATS_OUT, INTEGERS, INTEGERS_OUT } Kind;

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
    const int is_out = kind == FLOATS_OUT || kind == INTEGERS_OUT, is_float = kind == FLOATS || kind == FLOATS_OUT;
    Py_buffer *view = call->views + call->count;
    if (PyErr_Occurred() || PyObject_GetBuffer(object, view, is_out ? PyBUF_RECORDS : PyBUF_RECORDS_RO)) return NULL;
    call->count++;
    const char *code = view->format + strspn(view->format, PY_LITTLE_ENDIAN ? "@=<" : "@=>");
    const int is_aligned = view->itemsize == 8 && (uintptr_t)view->buf % 8 == 0;
    const int has_type = is_aligned && strlen(code) == 1 && strchr(is_float ? "d" : "lqLQ", *code);
    require(has_type, name, is_float ? "must hold aligned native float64" : "must hold aligned native 64-bit integers");
    require(PyBuffer_IsContiguous(view, 'C'), name, "must be contiguous, in row order");
    require(view->ndim == axes, name, "has the wrong shape");
    for (int axis = 0; axis < axes && !PyErr_Occurred(); axis++) {
        if (shape[axis] == ANY) shape[axis] = view->shape[axis];
        require(shape[axis] == view->shape[axis], name, "has the wrong shape");
    }
    return view->buf;
}

static void require_range(const int64_t *values, Py_ssize_t count, int64_t least, int64_t stop, const char *name) {
    int is_within = 1;
    if (PyErr_Occurred()) return;
    for (Py_ssize_t i = 0; i < count; i++) is_within &= least <= values[i] && values[i] < stop;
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

/* A stack (B, n, n), whose shape goes to `shape`. */
static double *square_stack(Call *call, PyObject *object, Kind kind, Py_ssize_t shape[3]) {
    shape[0] = shape[1] = shape[2] = ANY;
    double *stack = array(call, object, "stack", kind, 3, shape);
    require(shape[1] == shape[2], "stack", "must hold square matrices");
    return stack;
}

/* Nodes of two to `widest` states, in a stack of this shape. */
static Nodes nodes_of(Call *call, PyObject *sample, PyObject *size, PyObject *states, const Py_ssize_t shape[3],
                      Py_ssize_t widest) {
    Nodes nodes;
    Py_ssize_t count = ANY, total = 0;
    nodes.sample = array(call, sample, "sample", INTEGERS, 1, &count);
    nodes.size = array(call, size, "size", INTEGERS, 1, &count);
    require_range(nodes.sample, count, 0, shape[0], "sample");
    require_range(nodes.size, count, 2, Py_MIN(widest, shape[1]) + 1, "size");
    nodes.count = PyErr_Occurred() ? 0 : count;
    for (Py_ssize_t node = 0; node < nodes.count; node++) total += nodes.size[node];
    nodes.states = array(call, states, "states", INTEGERS, SHAPE(total));
    require_range(nodes.states, total, 0, shape[1], "states");
    return nodes;
}

static PyObject *examine(PyObject *Py_UNUSED(module), PyObject *arguments) {
    PyObject *stack_, *sample, *size, *states, *limits_, *start_, *estimates_, *images_;
    Thresholds given;
    if (!PyArg_ParseTuple(arguments, "OOOOOO(iiddddd)OO", &stack_, &sample, &size, &states, &limits_, &start_,
                          &given.most_steps, &given.screening_steps, &given.accuracy, &given.breakdown, &given.margin,
                          &given.rounding, &given.guard, &estimates_, &images_))
        return NULL;
    Call call = {.count = 0};
    Py_ssize_t shape[3], widest = ANY;
    require(given.most_steps > 0 && given.screening_steps > 0, "the numbers of steps", "must be positive");
    const double *stack = square_stack(&call, stack_, FLOATS, shape);
    const double *start = array(&call, start_, "start", FLOATS, 1, &widest);
    const Nodes nodes = nodes_of(&call, sample, size, states, shape, widest);
    const double *limits = array(&call, limits_, "limits", FLOATS, SHAPE(nodes.count));
    Estimate *estimates = array(&call, estimates_, "estimates", FLOATS_OUT, SHAPE(nodes.count, sizeof(Estimate) / 8));
    double *images = array(&call, images_, "images", FLOATS_OUT, SHAPE(nodes.count, widest));
    int had_memory = 1;
    RUN(had_memory = examine_nodes(stack, shape[1], nodes, limits, start, widest, given, estimates, images));
    return finish(&call, had_memory);
}

static PyObject *invert(PyObject *Py_UNUSED(module), PyObject *arguments) {
    PyObject *rates_, *leak_;
    if (!PyArg_ParseTuple(arguments, "OO", &rates_, &leak_)) return NULL;
    Call call = {.count = 0};
    Py_ssize_t shape[3];
    double *rates = square_stack(&call, rates_, FLOATS_OUT, shape);
    const Py_ssize_t m = shape[1];
    double *leak = array(&call, leak_, "leak", FLOATS_OUT, SHAPE(shape[0], m, 1));
    RUN(for (Py_ssize_t b = 0; b < shape[0]; b++) invert_laplacian(rates + b * m * m, leak + b * m, m));
    return finish(&call, 1);
}

static PyMethodDef methods[] = {
    {"examine", examine, METH_VARARGS, NULL},
    {"invert", invert, METH_VARARGS, NULL},
    {NULL, NULL, 0, NULL},
};
static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "_cpu", .m_methods = methods};

PyMODINIT_FUNC PyInit__cpu(void) { return PyModuleDef_Init(&definition); }
