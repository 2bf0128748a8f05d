/* The C kernels. They know nothing of Python: module.c checks the arrays and calls them.
 * All arrays are contiguous, in row order. A kernel that allocates returns 0 if memory ran out. */
#ifndef GPU_LSV_KERNELS_H
#define GPU_LSV_KERNELS_H
#include <stddef.h>
#include <stdint.h>

#define INLINE static inline __attribute__((always_inline))

/* The function is built twice, and the loader picks the copy that this processor can run. */
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
#define FOR_THIS_CPU __attribute__((target_clones("arch=x86-64-v3", "default")))
#else
#define FOR_THIS_CPU
#endif

/* The thresholds that the portable twin uses too. Python holds them, and passes them in. */
typedef struct {
    int most_steps, screening_steps;
    double accuracy, breakdown, margin, rounding, guard;
} Thresholds;

/* One row of `examine_nodes`' output: the numbers of `Estimate` in estimate.py, and 1 for a proved leaf. */
typedef struct {
    double first, second, residual, rounding, length, image_length, is_leaf;
} Estimate;

/* As `Nodes` in nodes.py. */
typedef struct {
    ptrdiff_t count;
    const int64_t *sample, *size, *states;
} Nodes;

int examine_nodes(const double *stack, ptrdiff_t n, Nodes nodes, const double *limits, const double *start,
                  ptrdiff_t widest, Thresholds thresholds, Estimate *estimates, double *images);

void invert_laplacian(double *rates, double *leak, ptrdiff_t m);

#endif
