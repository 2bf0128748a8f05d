/* Turns the sorted keys of pairs into the three arrays of a CSR matrix. */
#define WEIGHTS_AHEAD 32 /* asking for a weight so early hides the wait for memory */

/* A key has, from the high bits down, a pair's row, its column, and the place of its weight. */
typedef struct {
    const unsigned long long *keys;
    const double *weights;
    ptrdiff_t count, rows;
    int column_bits, place_bits;
} Pairs;

/* Equal pairs are summed in the order of their places. Returns 0 if a key's row or place is out of range. */
static int sum_pairs(Pairs pairs, int *starts, int *columns, double *sums) {
    const unsigned long long places = (1ull << pairs.place_bits) - 1, column_mask = (1ull << pairs.column_bits) - 1;
    int filled = 0;
    memset(starts, 0, (pairs.rows + 1) * sizeof(int));
    for (ptrdiff_t i = 0; i < pairs.count; i++) {
        const unsigned long long place = pairs.keys[i] & places, cell = pairs.keys[i] >> pairs.place_bits;
        const unsigned long long row = cell >> pairs.column_bits;
        if (place >= (size_t)pairs.count || row >= (size_t)pairs.rows) return 0;
        if (i + WEIGHTS_AHEAD < pairs.count) __builtin_prefetch(pairs.weights + (pairs.keys[i + WEIGHTS_AHEAD] & places));
        if (i && cell == pairs.keys[i - 1] >> pairs.place_bits) {
            sums[filled - 1] += pairs.weights[place];
            continue;
        }
        columns[filled] = cell & column_mask;
        sums[filled] = pairs.weights[place];
        starts[row + 1] = ++filled;
    }
    /* An empty row ends where the one before it does. */
    for (ptrdiff_t row = 0; row < pairs.rows; row++) starts[row + 1] = Py_MAX(starts[row + 1], starts[row]);
    return 1;
}
