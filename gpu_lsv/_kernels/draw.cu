/* Draws Monte Carlo samples with the very bits of `_fill` in _draw.py. One block of threads takes a sample.
 * The first part of this file serves the CPU too: draw.h includes it, with ON_CPU. */
#ifndef ON_CPU
#define DEVICE static __device__ __forceinline__
/* A product that is never fused with a later sum, which would round it differently. */
#define PRODUCT(a, b) __dmul_rn(a, b)

struct Pair {
    double first, second;
    __device__ double operator[](int lane) const { return lane ? second : first; }
    __device__ Pair operator+(const Pair &other) const { return {first + other.first, second + other.second}; }
};
#endif

/* Chris Doty-Humphrey's generator SFC64, with the state that NumPy keeps for it. */
typedef struct {
    unsigned long long a, b, c, counter;
} Generator;

DEVICE unsigned long long next_word(Generator *state) {
    const unsigned long long word = state->a + state->b + state->counter++;
    state->a = state->b ^ (state->b >> 11);
    state->b = state->c + (state->c << 3);
    state->c = ((state->c << 24) | (state->c >> 40)) + word;
    return word;
}

/* An entry from 32 random bits. `level` is its mean times 2^32 if it is Bernoulli, and otherwise its scale. */
DEVICE double entry_of(double bits, double level, int is_bernoulli) {
    return is_bernoulli ? (bits < level ? 1.0 : 0.0) : PRODUCT(bits, level);
}

/* In the order of NumPy's einsum on x86-64 and ARM, so that the rounding is the same. */
DEVICE double row_sum(const double *row, long long n) {
    Pair total = {0, 0};
    long long j = 0;
    for (; j + 8 <= n; j += 8) {
        const Pair *four = (const Pair *)(row + j);
        total = total + ((four[0] + four[1]) + (four[2] + four[3]));
    }
    for (; j < n; j += 2) {
        const Pair last = {row[j], j + 1 < n ? row[j + 1] : 0};
        total = total + last;
    }
    return total[0] + total[1];
}

/* A row of zeros becomes uniform: the dangling node fix. */
DEVICE void normalise_row(double *row, long long n) {
    const double sum = row_sum(row, n), inverse = 1 / (sum == 0 ? (double)n : sum);
    if (sum == 0)
        for (long long j = 0; j < n; j++) row[j] = inverse;
    else
        for (long long j = 0; j < n; j++) row[j] *= inverse;
}

#ifndef ON_CPU
/* `generators` is (B, 4), `planted` (B, n) and `stack` (B, n, n). */
extern "C" __global__ void draw_samples(const unsigned long long *generators, const long long *planted, long long n,
                                        double within, double between, long long is_bernoulli, double *stack) {
    double *matrix = stack + blockIdx.x * n * n;
    const long long *labels = planted + blockIdx.x * n;
    /* A sample's stream is sequential. The samples of a launch run side by side. */
    if (threadIdx.x == 0) {
        Generator state = ((const Generator *)generators)[blockIdx.x];
        for (long long j = 0; j < n * n; j += 2) {
            const unsigned long long word = next_word(&state);
            matrix[j] = (double)(word & 0xFFFFFFFFu);
            if (j + 1 < n * n) matrix[j + 1] = (double)(word >> 32);
        }
    }
    __syncthreads();
    for (long long i = threadIdx.x; i < n; i += blockDim.x) {
        double *row = matrix + i * n;
        for (long long j = 0; j < n; j++)
            row[j] = entry_of(row[j], labels[i] == labels[j] ? within : between, (int)is_bernoulli);
        normalise_row(row, n);
    }
}
#endif
