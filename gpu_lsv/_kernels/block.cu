/* What the CUDA kernels share: loops for a block of threads, and its sums. Each source is compiled after this one.
 *
 * In a FOR_EACH, entry j always falls to the same thread, so work on single entries needs no barrier. Neighbouring
 * entries fall to neighbouring threads. No result depends on how many threads a block really has.
 */
#define DEVICE static __device__ __forceinline__
#define MOST_THREADS 128
#define IS_LEADER (threadIdx.x == 0)
#define FOR_EACH(j, count) for (int j = threadIdx.x; j < (count); j += blockDim.x)
#define BARRIER() __syncthreads()
#define TILE 2048  /* entries in shared memory: with 16 kB, several blocks fit on a multiprocessor */
#define BRANCHES 4 /* of the tree that sums; two would need twice the barriers */

static __shared__ double partial[MOST_THREADS], tile[TILE];

DEVICE int at_most(long long a, long long b) { return (int)(a < b ? a : b); }

enum Fold { SUM, LEAST };

/* `partial` holds groups of `lanes` numbers. A tree folds each group into its first place. */
DEVICE void fold(Fold how, int groups, int lanes) {
    BARRIER();
    for (int left = lanes; left > 1; left = (left + BRANCHES - 1) / BRANCHES) {
        const int kept = (left + BRANCHES - 1) / BRANCHES;
        FOR_EACH(t, groups * kept) {
            double *group = partial + t / kept * lanes;
            double found = group[t % kept];
            for (int lane = t % kept + kept; lane < left; lane += kept)
                found = how == SUM ? found + group[lane] : fmin(found, group[lane]);
            group[t % kept] = found;
        }
        BARRIER();
    }
}

/* All of `partial`, folded, for every thread. */
DEVICE double folded(Fold how) {
    fold(how, 1, MOST_THREADS);
    const double found = partial[0];
    BARRIER();
    return found;
}

DEVICE double dot(const double *a, const double *b, int count) {
    BARRIER();
    FOR_EACH(t, MOST_THREADS) {
        double own = 0;
        for (int j = t; j < count; j += MOST_THREADS) own += a[j] * b[j];
        partial[t] = own;
    }
    return folded(SUM);
}
