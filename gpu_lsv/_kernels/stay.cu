/* Each state's chance to stay in its cluster, from which a sample is scored: the twin of `DenseChains.stay`.
 * One block of threads takes a chain. `labels` and `stay` are (B, n). */
extern "C" __global__ void stay_chances(const double *stack, long long n, const long long *labels, double *stay) {
    const long long *own = labels + blockIdx.x * n;
    for (long long i = threadIdx.x; i < n; i += blockDim.x) {
        const double *row = stack + (blockIdx.x * n + i) * n;
        double total = 0;
        for (long long j = 0; j < n; j++) total += own[j] == own[i] ? row[j] : 0;
        stay[blockIdx.x * n + i] = total;
    }
}
