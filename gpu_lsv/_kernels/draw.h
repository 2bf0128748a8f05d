/* Draws Monte Carlo samples on the CPU, a row at a time, so that each is written to memory once. */

/* Products are stored before they are summed, so none is fused. A test compares the bits. */
#define PRODUCT(a, b) ((a) * (b))
typedef double Pair __attribute__((vector_size(16), aligned(8), may_alias));
#include "draw.cu"

/* Vector instructions convert only signed integers, so 2^31 is taken off first. */
INLINE double as_double(uint32_t bits) { return (int32_t)(bits ^ 0x80000000u) + 2147483648.0; }

/* Fill `bits` up to n of them. One may be left over, and begins the next row. Returns how many there are. */
INLINE ptrdiff_t refill(Generator *state, uint32_t *bits, ptrdiff_t held, ptrdiff_t n) {
#pragma GCC unroll 4
    for (; held < n; held += 2) {
        const unsigned long long word = next_word(state);
        const unsigned long long low_first = __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ ? word : word << 32 | word >> 32;
        memcpy(bits + held, &low_first, sizeof word);
    }
    return held;
}

INLINE void draw_sample(Generator state, const long long *labels, ptrdiff_t n, double within, double between,
                        const int is_bernoulli, uint32_t *bits, double *matrix) {
    ptrdiff_t held = 0;
    for (ptrdiff_t i = 0; i < n; i++) {
        double *restrict row = matrix + i * n;
        if (i + 1 < n) prefetch(row + n, n);
        held = refill(&state, bits, held, n) - n;
        const long long own = labels[i];
        for (ptrdiff_t j = 0; j < n; j++)
            row[j] = entry_of(as_double(bits[j]), labels[j] == own ? within : between, is_bernoulli);
        const double scale = scale_of(row, n);
        for (ptrdiff_t j = 0; j < n; j++) row[j] *= scale;
        bits[0] = bits[n];
    }
}

static int draw_samples(const unsigned long long *generators, const long long *planted, ptrdiff_t count,
                        ptrdiff_t n, double within, double between, int is_bernoulli, double *stack) {
    uint32_t *bits = calloc(n + 2, sizeof(uint32_t));
    if (!bits) return 0;
    for (ptrdiff_t b = 0; b < count; b++) {
        const Generator state = ((const Generator *)generators)[b];
        if (is_bernoulli)
            draw_sample(state, planted + b * n, n, within, between, 1, bits, stack + b * n * n);
        else
            draw_sample(state, planted + b * n, n, within, between, 0, bits, stack + b * n * n);
    }
    free(bits);
    return 1;
}
