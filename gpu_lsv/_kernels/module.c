/* The kernels as a Python module. Every array is checked for its type, its shape and its strides,
 * and every index for its range, before a kernel sees it. Kernels run without the GIL. */
#define Py_LIMITED_API 0x030B0000
#include <Python.h>
#include <stdlib.h>
#include <string.h>

#include "arguments.h"
#include "kernels.h"

#define MOST_STEPS 100000 /* keeps the sizes of work arrays far from overflow */
#define WIDEST_NODE 16384 /* likewise */
#define CACHE_LINE 64

static const Kernels *kernels = &baseline_kernels;

/* The kernels for this instruction set, if the processor has it. */
static const Kernels *kernels_named(const char *name) {
#ifdef __x86_64__
    const int has_avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
    const int has_avx512 = has_avx2 && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
                           __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512bw");
    if (has_avx512 && !strcmp(name, "avx512")) return &avx512_kernels;
    if (has_avx2 && !strcmp(name, "avx2")) return &avx2_kernels;
#endif
    return strcmp(name, "baseline") ? NULL : &baseline_kernels;
}

/* Use this instruction set from now on. Returns whether the processor has it. */
static PyObject *py_use(PyObject *Py_UNUSED(module), PyObject *arguments) {
    const char *name;
    if (!PyArg_ParseTuple(arguments, "s", &name)) return NULL;
    const Kernels *named = kernels_named(name);
    if (named) kernels = named;
    return PyBool_FromLong(named != NULL);
}

/* A stack of chains, and those of them that a call is about. */
typedef struct {
    double *data;
    Py_ssize_t length, n, count;
    const long long *samples;
} Stack;

static Stack whole_stack(Call *call, PyObject *object, Kind kind) {
    Py_ssize_t shape[3] = {ANY, ANY, ANY};
    double *data = array(call, object, "stack", kind, 3, shape);
    require(shape[1] == shape[2] && shape[1] > 0, "stack", "must hold square matrices");
    return (Stack){data, shape[0], shape[1], shape[0], NULL};
}

static Stack part_of_stack(Call *call, PyObject *object, PyObject *samples) {
    Stack stack = whole_stack(call, object, FLOATS);
    stack.count = ANY;
    stack.samples = array(call, samples, "samples", INTEGERS, 1, &stack.count);
    require_range(stack.samples, stack.count, 0, stack.length, "samples");
    return stack;
}

static const double *matrix_of(Stack stack, Py_ssize_t b) {
    return stack.data + (stack.samples ? stack.samples[b] : b) * stack.n * stack.n;
}

static long long *labels_below(Call *call, PyObject *object, Kind kind, Py_ssize_t count, Py_ssize_t n, Py_ssize_t k) {
    long long *labels = array(call, object, "labels", kind, SHAPE(count, n));
    require(k > 0 && k <= 2 * n, "k", "is out of range");
    require_range(labels, count * n, -1, k, "labels");
    return labels;
}

/* Nodes of two to `widest` ascending states. Their total goes to *total. */
static Nodes nodes_of(Call *call, Stack stack, PyObject *size, PyObject *states, Py_ssize_t widest, Py_ssize_t *total) {
    Nodes nodes = {.sample = stack.samples, .size = array(call, size, "size", INTEGERS, SHAPE(stack.count))};
    require_range(nodes.size, stack.count, 2, Py_MIN(Py_MIN(widest, stack.n), WIDEST_NODE) + 1, "size");
    nodes.count = PyErr_Occurred() ? 0 : stack.count;
    *total = 0;
    for (Py_ssize_t node = 0; node < nodes.count; node++) *total += nodes.size[node];
    nodes.states = array(call, states, "states", INTEGERS, SHAPE(*total));
    require_range(nodes.states, *total, 0, stack.n, "states");
    return nodes;
}

static PyObject *py_examine(PyObject *Py_UNUSED(module), PyObject *arguments) {
    PyObject *stack_, *sample, *size, *states, *limits_, *start_, *thresholds_, *estimates_, *images_;
    if (!PyArg_ParseTuple(arguments, "OOOOOOOOO", &stack_, &sample, &size, &states, &limits_, &start_, &thresholds_,
                          &estimates_, &images_))
        return NULL;
    Call call = {.count = 0};
    Py_ssize_t widest = ANY, total;
    const Stack stack = part_of_stack(&call, stack_, sample);
    const double *start = array(&call, start_, "start", FLOATS, 1, &widest);
    const Nodes nodes = nodes_of(&call, stack, size, states, widest, &total);
    const double *limits = array(&call, limits_, "limits", FLOATS, SHAPE(nodes.count));
    const double *thresholds = array(&call, thresholds_, "thresholds", FLOATS, SHAPE(THRESHOLD_COUNT));
    double *estimates = array(&call, estimates_, "estimates", FLOATS_OUT, SHAPE(nodes.count, ESTIMATE_LENGTH));
    double *images = array(&call, images_, "images", FLOATS_OUT, SHAPE(total));
    for (int j = 0; j < 2 && !PyErr_Occurred(); j++)
        require(thresholds[j] >= 1 && thresholds[j] <= MOST_STEPS, "a number of steps", "is out of range");
    if (PyErr_Occurred()) return finish(&call, 1);
    double *scratch = aligned_alloc(CACHE_LINE, kernels->examine_scratch_size(Py_MIN(widest, WIDEST_NODE), thresholds) * sizeof(double));
    if (scratch) RUN(kernels->examine_nodes(stack.data, stack.n, nodes, limits, start, thresholds, scratch, estimates, images));
    const int had_memory = scratch != NULL;
    free(scratch);
    return finish(&call, had_memory);
}

static PyObject *py_draw(PyObject *Py_UNUSED(module), PyObject *arguments) {
    PyObject *generators_, *planted_, *stack_;
    double within, between;
    int is_bernoulli, had_memory = 1;
    if (!PyArg_ParseTuple(arguments, "OOddpO", &generators_, &planted_, &within, &between, &is_bernoulli, &stack_))
        return NULL;
    Call call = {.count = 0};
    const Stack stack = whole_stack(&call, stack_, FLOATS_OUT);
    const unsigned long long *generators = array(&call, generators_, "generators", INTEGERS, SHAPE(stack.count, 4));
    const long long *planted = array(&call, planted_, "planted", INTEGERS, SHAPE(stack.count, stack.n));
    RUN(had_memory = kernels->draw_samples(generators, planted, stack.count, stack.n, within, between, is_bernoulli, stack.data));
    return finish(&call, had_memory);
}

static PyObject *py_seed(PyObject *Py_UNUSED(module), PyObject *arguments) {
    PyObject *in_order_, *generators_, *planted_;
    unsigned long long entropy[2], first;
    int had_memory = 1;
    if (!PyArg_ParseTuple(arguments, "KKKOOO", entropy, entropy + 1, &first, &in_order_, &generators_, &planted_)) return NULL;
    Call call = {.count = 0};
    Py_ssize_t n = ANY, shape[2] = {ANY, 4};
    const long long *in_order = array(&call, in_order_, "in_order", INTEGERS, 1, &n);
    require(n > 0 && n <= INT_MAX, "in_order", "has the wrong shape");
    unsigned long long *generators = array(&call, generators_, "generators", INTEGERS_OUT, 2, shape);
    long long *planted = array(&call, planted_, "planted", INTEGERS_OUT, SHAPE(shape[0], n));
    RUN(had_memory = kernels->seed_samples(entropy, first, shape[0], in_order, n, generators, planted));
    return finish(&call, had_memory);
}

static PyObject *py_invert(PyObject *Py_UNUSED(module), PyObject *arguments) {
    PyObject *rates_, *leak_;
    if (!PyArg_ParseTuple(arguments, "OO", &rates_, &leak_)) return NULL;
    Call call = {.count = 0};
    const Stack rates = whole_stack(&call, rates_, FLOATS_OUT);
    const Py_ssize_t m = rates.n;
    double *leak = array(&call, leak_, "leak", FLOATS_OUT, SHAPE(rates.count, m, 1));
    RUN(for (Py_ssize_t b = 0; b < rates.count; b++) kernels->invert_laplacian(rates.data + b * m * m, leak + b * m, m));
    return finish(&call, 1);
}

static PyObject *py_stationary(PyObject *Py_UNUSED(module), PyObject *arguments) {
    PyObject *stack_, *start_, *restart_, *tolerance_, *mass_, *inflow_;
    int plain_steps, most_steps, had_memory = 1;
    double guard;
    if (!PyArg_ParseTuple(arguments, "OOOOiidOO", &stack_, &start_, &restart_, &tolerance_, &plain_steps, &most_steps,
                          &guard, &mass_, &inflow_))
        return NULL;
    Call call = {.count = 0};
    const Stack stack = whole_stack(&call, stack_, FLOATS);
    const Py_ssize_t count = stack.count, n = stack.n;
    require(plain_steps >= 0 && most_steps >= 0 && most_steps <= MOST_STEPS, "a number of steps", "is out of range");
    const double *start = array(&call, start_, "start", FLOATS, SHAPE(count, n));
    const double *restart = array(&call, restart_, "restart", FLOATS, SHAPE(count, 1));
    const double *tolerance = array(&call, tolerance_, "tolerance", FLOATS, SHAPE(count, n));
    double *mass = array(&call, mass_, "mass", FLOATS_OUT, SHAPE(count, n));
    double *inflow = array(&call, inflow_, "inflow", FLOATS_OUT, SHAPE(count, n));
    RUN(for (Py_ssize_t b = 0; b < count; b++) had_memory &=
        kernels->stationary(matrix_of(stack, b), n, start + b * n, restart[b], tolerance + b * n, plain_steps, most_steps, guard,
                 mass + b * n, inflow + b * n));
    return finish(&call, had_memory);
}

static PyObject *py_stay(PyObject *Py_UNUSED(module), PyObject *arguments) {
    PyObject *stack_, *labels_, *stay_;
    if (!PyArg_ParseTuple(arguments, "OOO", &stack_, &labels_, &stay_)) return NULL;
    Call call = {.count = 0};
    const Stack stack = whole_stack(&call, stack_, FLOATS);
    const Py_ssize_t count = stack.count, n = stack.n;
    const long long *labels = labels_below(&call, labels_, INTEGERS, count, n, 2 * n);
    double *stay = array(&call, stay_, "stay", FLOATS_OUT, SHAPE(count, n));
    RUN(for (Py_ssize_t b = 0; b < count; b++) kernels->stay_chances(matrix_of(stack, b), n, labels + b * n, stay + b * n));
    return finish(&call, 1);
}

static PyObject *py_links(PyObject *Py_UNUSED(module), PyObject *arguments) {
    PyObject *stack_, *samples, *mass_, *labels_, *table_;
    Py_ssize_t k;
    if (!PyArg_ParseTuple(arguments, "OOOOnO", &stack_, &samples, &mass_, &labels_, &k, &table_)) return NULL;
    Call call = {.count = 0};
    const Stack stack = part_of_stack(&call, stack_, samples);
    const Py_ssize_t count = stack.count, n = stack.n;
    const double *mass = array(&call, mass_, "mass", FLOATS, SHAPE(stack.length, n));
    const long long *labels = labels_below(&call, labels_, INTEGERS, count, n, k);
    double *table = array(&call, table_, "table", FLOATS_OUT, SHAPE(count, k, n));
    RUN(for (Py_ssize_t b = 0; b < count; b++)
            kernels->link_table(matrix_of(stack, b), n, mass + stack.samples[b] * n, labels + b * n, k, table + b * k * n));
    return finish(&call, 1);
}

static PyObject *py_below(PyObject *Py_UNUSED(module), PyObject *arguments) {
    PyObject *stack_, *samples, *mass_, *place_, *first_, *link_;
    if (!PyArg_ParseTuple(arguments, "OOOOOO", &stack_, &samples, &mass_, &place_, &first_, &link_)) return NULL;
    Call call = {.count = 0};
    const Stack stack = part_of_stack(&call, stack_, samples);
    const Py_ssize_t count = stack.count, n = stack.n;
    const double *mass = array(&call, mass_, "mass", FLOATS, SHAPE(stack.length, n));
    const long long *place = labels_below(&call, place_, INTEGERS, count, n, n);
    const long long *first = labels_below(&call, first_, INTEGERS, count, n, n);
    double *link = array(&call, link_, "link", FLOATS_OUT, SHAPE(count, n));
    RUN(for (Py_ssize_t b = 0; b < count; b++) kernels->links_below(matrix_of(stack, b), n, mass + stack.samples[b] * n,
                                                           place + b * n, first + b * n, link + b * n));
    return finish(&call, 1);
}

/* The arguments that both climbs end with. */
typedef struct {
    PyObject *mass, *degree, *noise, *labels, *own;
    Objective objective;
    Py_ssize_t k;
    int is_paired;
} ClimbArguments;

/* As `Objective.for_kernel` gives it. */
#define OBJECTIVE_FORMAT "(ddd)"
#define OBJECTIVE_FIELDS(o) &o.least_mass, &o.fine, &o.least_link
#define CLIMB_FORMAT "OOO" OBJECTIVE_FORMAT "npOO"
#define CLIMB_FIELDS(a) &a.mass, &a.degree, &a.noise, OBJECTIVE_FIELDS(a.objective), &a.k, &a.is_paired, &a.labels, &a.own

/* `stack` has no data if `flow` is sparse. */
static PyObject *climb_each(Call *call, Stack stack, Flow flow, ClimbArguments given) {
    const Py_ssize_t n = flow.n = stack.n;
    const double *mass = array(call, given.mass, "mass", FLOATS, SHAPE(stack.length, n));
    const double *degree = array(call, given.degree, "degree", FLOATS, SHAPE(stack.length, n));
    const double *noise = array(call, given.noise, "noise", FLOATS, SHAPE(stack.length));
    long long *labels = labels_below(call, given.labels, INTEGERS_OUT, stack.count, n, given.k);
    double *own = array(call, given.own, "own", FLOATS_OUT, SHAPE(stack.count, n));
    require(!given.is_paired || given.k % 2 == 0, "k", "must be even for pairs");
    int had_memory = 1;
    RUN(for (Py_ssize_t b = 0; b < stack.count; b++) {
        const Py_ssize_t sample = stack.data ? stack.samples[b] : 0;
        flow.matrix = stack.data ? matrix_of(stack, b) : NULL;
        flow.mass = mass + sample * n;
        flow.degree = degree + sample * n;
        given.objective.noise = noise[sample];
        had_memory &= kernels->climb(flow, given.objective, given.k, given.is_paired, labels + b * n, own + b * n);
    });
    return finish(call, had_memory);
}

static PyObject *py_climb_dense(PyObject *Py_UNUSED(module), PyObject *arguments) {
    PyObject *stack, *samples;
    ClimbArguments given;
    if (!PyArg_ParseTuple(arguments, "OO" CLIMB_FORMAT, &stack, &samples, CLIMB_FIELDS(given))) return NULL;
    Call call = {.count = 0};
    return climb_each(&call, part_of_stack(&call, stack, samples), (Flow){0}, given);
}

static PyObject *py_climb_sparse(PyObject *Py_UNUSED(module), PyObject *arguments) {
    PyObject *starts, *ends, *links, *jump;
    ClimbArguments given;
    if (!PyArg_ParseTuple(arguments, "OOOO" CLIMB_FORMAT, &starts, &ends, &links, &jump, CLIMB_FIELDS(given)))
        return NULL;
    Call call = {.count = 0};
    Py_ssize_t rows = ANY, arcs = ANY;
    Flow flow = {.starts = array(&call, starts, "starts", INTEGERS, 1, &rows)};
    const Py_ssize_t n = rows - 1;
    require(n > 0, "starts", "has the wrong shape");
    flow.ends = array(&call, ends, "ends", SHORT_INTEGERS, 1, &arcs);
    flow.links = array(&call, links, "links", FLOATS, SHAPE(arcs));
    flow.jump = jump == Py_None ? NULL : array(&call, jump, "jump", FLOATS, SHAPE(n));
    require_range(flow.starts, rows, 0, arcs + 1, "starts");
    require_short_range(flow.ends, arcs, n, "ends");
    return climb_each(&call, (Stack){.length = 1, .n = n, .count = 1}, flow, given);
}

static PyObject *py_merge(PyObject *Py_UNUSED(module), PyObject *arguments) {
    PyObject *links_, *cut_, *mass_, *goal_, *becomes_;
    Objective objective = {0};
    Py_ssize_t at_once;
    int had_memory = 1;
    if (!PyArg_ParseTuple(arguments, "OOOO" OBJECTIVE_FORMAT "nO", &links_, &cut_, &mass_, &goal_,
                          OBJECTIVE_FIELDS(objective), &at_once, &becomes_))
        return NULL;
    Call call = {.count = 0};
    const Stack links = whole_stack(&call, links_, FLOATS_OUT);
    const Py_ssize_t count = links.count, k = links.n;
    double *cut = array(&call, cut_, "cut", FLOATS_OUT, SHAPE(count, k));
    double *mass = array(&call, mass_, "mass", FLOATS_OUT, SHAPE(count, k));
    const long long *goal = array(&call, goal_, "goal", INTEGERS, SHAPE(count));
    long long *becomes = array(&call, becomes_, "becomes", INTEGERS_OUT, SHAPE(count, k));
    require_range(goal, count, 0, PY_SSIZE_T_MAX, "goal");
    require(at_once > 0, "at_once", "is out of range");
    RUN(for (Py_ssize_t b = 0; b < count; b++) {
        const Clusters clusters = ((Clusters){k, cut + b * k, mass + b * k, links.data + b * k * k, becomes + b * k});
        had_memory &= kernels->merge_down(clusters, objective, goal[b], at_once);
    });
    return finish(&call, had_memory);
}

/* From its four arrays. */
static Network network_of(Call *call, PyObject *arrays[4]) {
    Py_ssize_t n = ANY, arcs = ANY;
    Network graph = {.mass = array(call, arrays[3], "mass", FLOATS, 1, &n)};
    require(n > 0 && n < INT_MAX, "mass", "has the wrong shape");
    graph.n = n;
    graph.starts = array(call, arrays[0], "starts", INTEGERS, SHAPE(n + 1));
    graph.ends = array(call, arrays[1], "ends", SHORT_INTEGERS, 1, &arcs);
    graph.weights = array(call, arrays[2], "weights", FLOATS, SHAPE(arcs));
    int is_ascending = !PyErr_Occurred() && graph.starts[0] == 0 && graph.starts[n] == arcs;
    for (Py_ssize_t i = 0; i < n && is_ascending; i++) is_ascending = graph.starts[i] <= graph.starts[i + 1];
    require(is_ascending, "starts", "has a value out of range");
    require_short_range(graph.ends, arcs, n, "ends");
    return graph;
}

static int *for_each_node(Call *call, PyObject *object, const char *name, Kind kind, Network graph, Py_ssize_t stop) {
    int *values = array(call, object, name, kind, SHAPE(graph.n));
    require_short_range(values, graph.n, stop, name);
    return values;
}

static PyObject *py_move(PyObject *Py_UNUSED(module), PyObject *arguments) {
    PyObject *arrays[4], *order_, *within_, *labels_;
    Goal goal;
    int had_memory = 1;
    if (!PyArg_ParseTuple(arguments, "OOOOdpdOOO", arrays, arrays + 1, arrays + 2, arrays + 3, &goal.resolution,
                          &goal.is_count_fixed, &goal.noise, &order_, &within_, &labels_))
        return NULL;
    Call call = {.count = 0};
    const Network graph = network_of(&call, arrays);
    const int *order = for_each_node(&call, order_, "order", SHORT_INTEGERS, graph, graph.n);
    const int *within = within_ == Py_None ? NULL : for_each_node(&call, within_, "within", SHORT_INTEGERS, graph, graph.n);
    int *labels = for_each_node(&call, labels_, "labels", SHORT_INTEGERS_OUT, graph, graph.n);
    require(goal.noise > 0, "noise", "is out of range");
    RUN(had_memory = move_nodes(graph, goal, order, within, labels));
    return finish(&call, had_memory);
}

static PyObject *py_contract(PyObject *Py_UNUSED(module), PyObject *arguments) {
    PyObject *arrays[4], *labels_, *starts, *ends, *weights;
    int had_memory = 1;
    if (!PyArg_ParseTuple(arguments, "OOOOOOOO", arrays, arrays + 1, arrays + 2, arrays + 3, &labels_, &starts, &ends, &weights))
        return NULL;
    Call call = {.count = 0};
    const Network graph = network_of(&call, arrays);
    Py_ssize_t rows = ANY, arcs = PyErr_Occurred() ? 0 : graph.starts[graph.n];
    Contracted out = {.starts = array(&call, starts, "new starts", INTEGERS_OUT, 1, &rows)};
    require(rows > 1, "new starts", "has the wrong shape");
    out.n = rows - 1;
    out.ends = array(&call, ends, "new ends", SHORT_INTEGERS_OUT, SHAPE(arcs));
    out.weights = array(&call, weights, "new weights", FLOATS_OUT, SHAPE(arcs));
    const int *labels = for_each_node(&call, labels_, "labels", SHORT_INTEGERS, graph, out.n);
    RUN(had_memory = contract_groups(graph, labels, out));
    return finish(&call, had_memory);
}

static PyMethodDef methods[] = {
    {"below", py_below, METH_VARARGS, NULL},
    {"climb_dense", py_climb_dense, METH_VARARGS, NULL},
    {"climb_sparse", py_climb_sparse, METH_VARARGS, NULL},
    {"contract", py_contract, METH_VARARGS, NULL},
    {"draw", py_draw, METH_VARARGS, NULL},
    {"examine", py_examine, METH_VARARGS, NULL},
    {"invert", py_invert, METH_VARARGS, NULL},
    {"links", py_links, METH_VARARGS, NULL},
    {"seed", py_seed, METH_VARARGS, NULL},
    {"stationary", py_stationary, METH_VARARGS, NULL},
    {"merge", py_merge, METH_VARARGS, NULL},
    {"move", py_move, METH_VARARGS, NULL},
    {"stay", py_stay, METH_VARARGS, NULL},
    {"use", py_use, METH_VARARGS, NULL},
    {NULL, NULL, 0, NULL},
};
static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "_cpu", .m_methods = methods};

PyMODINIT_FUNC PyInit__cpu(void) { return PyModuleDef_Init(&definition); }
