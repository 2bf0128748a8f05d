/* Vector arithmetic for the C kernels. Sums are taken in a fixed order, so an answer does not depend on
 * where its data lie. */
#ifndef GPU_LSV_VECTORS_H
#define GPU_LSV_VECTORS_H

#define INLINE static inline __attribute__((always_inline))
/* For a long loop with several callers. A copy in each would gain nothing, and double the time to compile. */
#define OUT_OF_LINE static __attribute__((noinline))

#define ROWS_AHEAD 2 /* prefetching so far hides the wait for memory */

typedef double Lanes __attribute__((vector_size(8 * LANES), aligned(8), may_alias));
#define AT(pointer) (*(Lanes *)(pointer))
#define SUM_2(x, j) ((x)[j] + (x)[j + LANES / 2])
#if LANES == 2
#define SUM(x) SUM_2(x, 0)
#elif LANES == 4
#define SUM(x) (SUM_2(x, 0) + SUM_2(x, 1))
#else
#define SUM(x) ((SUM_2(x, 0) + SUM_2(x, 2)) + (SUM_2(x, 1) + SUM_2(x, 3)))
#endif

INLINE double dot(const double *a, const double *b, ptrdiff_t count) {
    Lanes even = {0}, odd = {0};
    ptrdiff_t j = 0;
    for (; j + 2 * LANES <= count; j += 2 * LANES) {
        even += AT(a + j) * AT(b + j);
        odd += AT(a + j + LANES) * AT(b + j + LANES);
    }
    for (; j + LANES <= count; j += LANES) even += AT(a + j) * AT(b + j);
    even += odd;
    double total = SUM(even);
    for (; j < count; j++) total += a[j] * b[j];
    return total;
}

INLINE void add_scaled(double *restrict to, double factor, const double *restrict from, ptrdiff_t count) {
    for (ptrdiff_t j = 0; j < count; j++) to[j] += factor * from[j];
}

/* Ask for a row that will soon be read from memory. */
INLINE void prefetch(const double *row, ptrdiff_t count) {
    for (ptrdiff_t j = 0; j < count; j += 8) __builtin_prefetch(row + j, 0, 2);
}

#endif
