/* The C kernels. They know nothing of Python: module.c checks the arrays and calls them.
 * All arrays are contiguous, in row order. A kernel that returns an int returns 0 if memory ran out. */
#ifndef GPU_LSV_KERNELS_H
#define GPU_LSV_KERNELS_H
#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#define THRESHOLD_COUNT 7
#define ESTIMATE_LENGTH 8

/* As `Nodes` in nodes.py. */
typedef struct {
    ptrdiff_t count;
    const long long *sample, *size, *states;
} Nodes;

/* As `Flow` in flows/protocol.py, for one chain. A dense one has `matrix`, which is T. A sparse one has its
 * symmetric links in CSR form, and `jump` if any state dangles. */
typedef struct {
    ptrdiff_t n;
    const double *mass, *degree, *matrix, *links, *jump;
    const long long *starts;
    const int *ends;
} Flow;

/* As `Objective` in objective.py, with the thresholds of `survey`. */
typedef struct {
    double least_mass, fine, noise, least_link;
} Objective;

/* The k clusters of one chain, as in mergers.py. `link` is (k, k), and only its upper triangle counts. */
typedef struct {
    ptrdiff_t k;
    double *cut, *mass, *link;
    long long *becomes;
} Clusters;

typedef struct {
    ptrdiff_t (*examine_scratch_size)(ptrdiff_t widest, const double *thresholds);
    void (*examine_nodes)(const double *stack, ptrdiff_t n, Nodes nodes, const double *limits, const double *start,
                          const double *thresholds, double *scratch, double *estimates, double *images);
    int (*draw_samples)(const unsigned long long *generators, const long long *planted, ptrdiff_t count, ptrdiff_t n,
                        double within, double between, int is_bernoulli, double *stack);
    int (*seed_samples)(const unsigned long long entropy[2], unsigned long long first, ptrdiff_t count,
                        const long long *in_order, ptrdiff_t n, unsigned long long *generators, long long *planted);
    void (*invert_laplacian)(double *rates, double *leak, ptrdiff_t m);
    int (*stationary)(const double *matrix, ptrdiff_t n, const double *start, double restart, const double *tolerance,
                    int plain_steps, int most_steps, double guard, double *x, double *inflow);
    void (*stay_chances)(const double *matrix, ptrdiff_t n, const long long *labels, double *stay);
    void (*link_table)(const double *matrix, ptrdiff_t n, const double *mass, const long long *labels, ptrdiff_t k,
                       double *table); /* (k, n) */
    void (*links_below)(const double *matrix, ptrdiff_t n, const double *mass, const long long *place,
                        const long long *first, double *link);
    int (*climb)(Flow flow, Objective objective, ptrdiff_t k, int is_paired, long long *labels, double *own);
    int (*merge_down)(Clusters clusters, Objective objective, ptrdiff_t goal, ptrdiff_t at_once);
} Kernels;

/* The same sources, built for three instruction sets. The last two exist only on x86-64. */
extern const Kernels baseline_kernels, avx2_kernels, avx512_kernels;

/* As `Graph` in _communities/steps.py: symmetric weights in CSR form, and the sum of each row. */
typedef struct {
    ptrdiff_t n;
    const long long *starts;
    const int *ends;
    const double *weights, *mass;
} Network;

/* Room for a network of n groups, with as many arcs as the one that it is made from. */
typedef struct {
    ptrdiff_t n;
    long long *starts;
    int *ends;
    double *weights;
} Contracted;

/* As `Goal` in _communities/steps.py, with its `noise`. */
typedef struct {
    double resolution, noise;
    int is_count_fixed;
} Goal;

/* These two are in network.c, for any processor. `within` may be NULL. */
int move_nodes(Network graph, Goal goal, const int *order, const int *within, int *labels);
int contract_groups(Network graph, const int *labels, Contracted out);

#endif
