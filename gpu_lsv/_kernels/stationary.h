/* The stationary distribution of one dense chain, found while it is in the cache: the twin of
 * `by_minimal_residuals` in minimal_residuals.py. */

#define ROWS 8 /* taken together, so that the sum is loaded and stored once for all */

/* image = xT */
OUT_OF_LINE void step(const double *matrix, ptrdiff_t n, const double *x, double *restrict image) {
    memset(image, 0, n * sizeof(double));
    ptrdiff_t i = 0;
    for (; i + ROWS <= n; i += ROWS)
        for (ptrdiff_t j = 0; j < n; j++)
            for (int r = 0; r < ROWS; r++) image[j] += x[i + r] * matrix[(i + r) * n + j];
    for (; i < n; i++) add_scaled(image, x[i], matrix + i * n, n);
}

INLINE int is_balanced(const double *residual, const double *x, const double *tolerance, ptrdiff_t n) {
    for (ptrdiff_t j = 0; j < n; j++)
        if (!(fabs(residual[j]) <= tolerance[j] * x[j])) return 0;
    return 1;
}

/* Add a search direction and its imbalance to the history, with the imbalances orthonormal. */
INLINE double *next_pair(const double *matrix, ptrdiff_t n, double restart, const double *residual, double *history,
                         int count, double guard) {
    double *pair = history + 2 * n * count, *pushed = pair + n;
    step(matrix, n, residual, pushed);
    for (ptrdiff_t j = 0; j < n; j++) {
        pair[j] = residual[j];
        pushed[j] = (1 + restart) * residual[j] - pushed[j];
    }
    for (const double *earlier = history; earlier < pair; earlier += 2 * n)
        add_scaled(pair, -dot(pushed, earlier + n, n), earlier, 2 * n);
    const double inverse_length = 1 / (sqrt(dot(pushed, pushed, n)) + guard);
    for (ptrdiff_t j = 0; j < 2 * n; j++) pair[j] *= inverse_length;
    return pair;
}

static int stationary(const double *matrix, ptrdiff_t n, const double *start, double restart,
                    const double *tolerance, int plain_steps, int most_steps, double guard, double *x,
                          double *inflow) {
    double *residual = malloc(n * (1 + 2 * (size_t)most_steps) * sizeof(double));
    if (!residual) return 0;
    memcpy(x, start, n * sizeof(double));
    for (int s = 0; s <= plain_steps; s++) {
        step(matrix, n, x, inflow);
        for (ptrdiff_t j = 0; j < n; j++) residual[j] = restart * start[j] + inflow[j] - (1 + restart) * x[j];
        if (s < plain_steps)
            for (ptrdiff_t j = 0; j < n; j++) x[j] = (inflow[j] + restart * start[j]) / (1 + restart);
    }
    for (int s = 0; s < most_steps && !is_balanced(residual, x, tolerance, n); s++) {
        const double *pair = next_pair(matrix, n, restart, residual, residual + n, s, guard);
        const double amount = dot(residual, pair + n, n);
        add_scaled(x, amount, pair, n);
        add_scaled(residual, -amount, pair + n, n);
    }
    const int has_converged = is_balanced(residual, x, tolerance, n);
    for (ptrdiff_t j = 0; j < n; j++) {
        inflow[j] = residual[j] + (1 + restart) * x[j] - restart * start[j];
        if (!has_converged) x[j] = 0;
    }
    free(residual);
    return 1;
}
