/* Draws Monte Carlo samples with the very bits of `_fill` in _draw.py. One block of threads takes a sample.
 * The first part of this file serves the CPU too: draw.h includes it, with ON_CPU. */
#ifndef ON_CPU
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

/* What a row is multiplied by. A row of zeros is first filled with ones: the dangling node fix. */
DEVICE double scale_of(double *row, long long n) {
    const double sum = row_sum(row, n);
    for (long long j = 0; sum == 0 && j < n; j++) row[j] = 1;
    return 1 / (sum == 0 ? (double)n : sum);
}

#ifndef ON_CPU
/* A sample's stream is sequential, so one thread draws it. A word gives two entries, and the second may have to wait. */
typedef struct {
    Generator state;
    unsigned long long word;
    long long drawn;
} Stream;

DEVICE void draw_bits(Stream *stream, double *to, int count) {
    for (int j = 0; j < count; j++) {
        stream->word = stream->drawn++ % 2 ? stream->word >> 32 : next_word(&stream->state);
        to[j] = (double)(unsigned)stream->word;
    }
}

/* `generators` is (B, 4), `planted` (B, n) and `stack` (B, n, n). A band of rows is made in shared memory and then
 * written once. A row that is too long for that is made where it is to lie. */
extern "C" __global__ void draw_samples(const unsigned long long *generators, const long long *planted, long long size,
                                        double within, double between, long long is_bernoulli, double *stack) {
    const int n = (int)size, height = n > TILE ? 1 : at_most(MOST_THREADS, TILE / n);
    const long long *labels = planted + blockIdx.x * size;
    Stream stream = {((const Generator *)generators)[blockIdx.x], 0, 0};
    for (int first = 0; first < n; first += height) {
        const int rows = at_most(height, n - first);
        double *place = stack + (blockIdx.x * size + first) * size, *band = n > TILE ? place : tile;
        if (IS_LEADER) draw_bits(&stream, band, rows * n);
        BARRIER();
        FOR_EACH(j, rows * n) band[j] = entry_of(band[j], labels[first + j / n] == labels[j % n] ? within : between, (int)is_bernoulli);
        BARRIER();
        FOR_EACH(r, rows) partial[r] = scale_of(band + r * n, n);
        BARRIER();
        FOR_EACH(j, rows * n) place[j] = band[j] * partial[j / n];
        BARRIER();
    }
}
#endif
