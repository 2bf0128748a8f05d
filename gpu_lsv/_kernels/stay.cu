/* Each state's chance to stay in its cluster, from which a sample is scored: the twin of `DenseChains.stay`.
 * One block of threads takes a chain, and a warp a row. `labels` and `stay` are (B, n). */
#define WARP 32

extern "C" __global__ void stay_chances(const double *stack, long long n, const long long *labels, double *stay) {
    const long long *own = labels + blockIdx.x * n;
    for (long long first = 0; first < n; first += MOST_THREADS / WARP) {
        const int rows = at_most(MOST_THREADS / WARP, n - first);
        FOR_EACH(t, rows * WARP) {
            const long long i = first + t / WARP;
            const double *row = stack + (blockIdx.x * n + i) * n;
            double total = 0;
            for (long long j = t % WARP; j < n; j += WARP) total += own[j] == own[i] ? row[j] : 0;
            partial[t] = total;
        }
        fold(SUM, rows, WARP);
        FOR_EACH(r, rows) stay[blockIdx.x * n + first + r] = partial[r * WARP];
        BARRIER();
    }
}
