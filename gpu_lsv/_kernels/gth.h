/* The inverse of a small Laplacian with leaks: the twin of `resolvent` in gth.py, whose
 * recursion would spend its time in array calls. */

/* Overwrites `rates` with the inverse of L(rates) + diag(leak), by Gauss and Jordan's elimination.
 * Each pivot is the sum of what leaves its state, so nothing is ever subtracted. */
static void invert_laplacian(double *rates, double *leak, ptrdiff_t m) {
    for (ptrdiff_t k = 0; k < m; k++) {
        double *restrict pivot_row = rates + k * m, pivot = leak[k];
        for (ptrdiff_t j = k + 1; j < m; j++) pivot += pivot_row[j];
        pivot_row[k] = 1;
        for (ptrdiff_t j = 0; j < m; j++) pivot_row[j] /= pivot;
        leak[k] /= pivot;
        for (ptrdiff_t i = 0; i < m; i++) {
            const double rate = rates[i * m + k];
            if (i == k || rate == 0) continue;
            double *restrict row = rates + i * m;
            row[k] = 0;
            for (ptrdiff_t j = 0; j < m; j++) row[j] += rate * pivot_row[j];
            leak[i] += rate * leak[k];
        }
    }
}
