/* Examines nodes on the CPU, one after the other. The method is in examine.cu. */

#include "examine.cu"

_Static_assert(sizeof(Thresholds) == THRESHOLD_COUNT * sizeof(double), "module.c checks this length");
_Static_assert(sizeof(Estimate) == ESTIMATE_LENGTH * sizeof(double), "module.c checks this length");

static ptrdiff_t examine_scratch_size(ptrdiff_t widest, const double *thresholds) {
    const ptrdiff_t width = padded(widest), steps = padded((int)((const Thresholds *)thresholds)->most_steps + 1);
    return width * (3 * width + 2 * steps + 3) + 3 * steps + PAD;
}

static void examine_nodes(const double *stack, ptrdiff_t n, Nodes nodes, const double *limits,
                          const double *start, const double *thresholds, double *scratch,
                                double *estimates, double *images) {
    ptrdiff_t first = 0;
    for (ptrdiff_t node = 0; node < nodes.count; first += nodes.size[node++]) {
        /* Laid out for this node alone, its arrays lie close together. */
        Work work = work_in(scratch, (const Thresholds *)thresholds, (int)nodes.size[node]);
        examine_node(&work, stack + nodes.sample[node] * n * n, n, nodes.states + first, (int)nodes.size[node], start,
                     limits[node], (Estimate *)estimates + node, images + first);
    }
}
