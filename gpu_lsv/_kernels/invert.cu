/* The inverse of a small Laplacian with leaks: gth.h for a block of threads, which takes one matrix.
 * `rates` is (B, m, m) and becomes the inverse, `leak` is (B, m) and is spoiled, and m is at most MOST_THREADS. */
extern "C" __global__ void invert_laplacians(long long size, double *leaks, double *stack) {
    const int m = (int)size;
    double *rates = stack + blockIdx.x * size * size, *leak = leaks + blockIdx.x * size;
    double *column = tile, *pivot_row = tile + m; /* the pivot row's last entry is its leak */
    for (int k = 0; k < m; k++) {
        FOR_EACH(j, MOST_THREADS) partial[j] = j == k ? leak[k] : j > k && j < m ? rates[k * m + j] : 0;
        const double pivot = folded(SUM);
        FOR_EACH(i, m) column[i] = rates[i * m + k];
        FOR_EACH(j, m + 1) pivot_row[j] = (j == m ? leak[k] : j == k ? 1 : rates[k * m + j]) / pivot;
        BARRIER();
        FOR_EACH(cell, m * m) {
            const int i = cell / m, j = cell % m;
            if (i == k)
                rates[cell] = pivot_row[j];
            else if (column[i] != 0)
                rates[cell] = (j == k ? 0 : rates[cell]) + column[i] * pivot_row[j];
        }
        FOR_EACH(i, m) leak[i] = i == k ? pivot_row[m] : leak[i] + column[i] * pivot_row[m];
        BARRIER();
    }
}
