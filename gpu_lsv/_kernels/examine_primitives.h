/* The CPU's primitives for examine.cu: one thread, with vector instructions.
 *
 * Array calls must stream every matrix of a stack twice a step. Here a node's block stays in the
 * cache for its whole run, and each row serves both products while it is loaded.
 */
#define IS_LEADER 1
#define FOR_EACH(j, count) for (int j = 0; j < (count); j++)
#define BARRIER()
#define ROWS_AT_ONCE 4 /* two bands of so many fill the vector registers */
#define ENTRIES_AN_ARC 8 /* vector instructions do so many entries in the time of one listed arc */
#define HUB_ROWS 32 /* the first rows may be denser, by the allowance of so many more */
#define LEAST_SPARSE 64 /* a smaller block is not worth listing, and its list might not fit */

typedef struct {
    double chance;
    long long to;
} Arc;

INLINE double least_magnitude(const double *a, int count) {
    double least = ENDLESS;
    for (int j = 0; j < count; j++) least = fabs(a[j]) < least ? fabs(a[j]) : least;
    return least;
}

/* `add_rows` on so many vectors of columns, which stay in registers. */
INLINE void add_to_columns(double *to, const double *mix, const double *rows, int count, int width, const int vectors) {
    Lanes total[8];
    for (int c = 0; c < vectors; c++) total[c] = AT(to + c * LANES);
    for (int k = 0; k < count; k++)
        for (int c = 0; c < vectors; c++) total[c] += mix[k] * AT(rows + (size_t)k * width + c * LANES);
    for (int c = 0; c < vectors; c++) AT(to + c * LANES) = total[c];
}

OUT_OF_LINE void add_rows(double *to, const double *mix, const double *rows, int count, int first, int width) {
    int j = first;
    for (; j + 8 * LANES <= width; j += 8 * LANES) add_to_columns(to + j, mix, rows + j, count, width, 8);
    for (; j + 4 * LANES <= width; j += 4 * LANES) add_to_columns(to + j, mix, rows + j, count, width, 4);
    for (; j < width; j += PAD) add_to_columns(to + j, mix, rows + j, count, width, PAD / LANES);
}

/* Some rows of A, with their entries of the image. */
typedef struct {
    const double *rows;
    double image[ROWS_AT_ONCE];
} Band;

/* The image of the rows from `first` on. Meanwhile the `earlier` band, which is still in the nearest cache, is
 * taken from w, so the processor has work while it waits for these rows. */
INLINE Band next_band(const Work *work, int first, Band earlier, const double *restrict v, double *restrict image,
                      double *restrict w) {
    const size_t width = work->width;
    Band band = {work->block + first * width, {0}};
    Lanes sums[ROWS_AT_ONCE] = {{0}};
    for (size_t j = 0; j < width; j += LANES) {
        Lanes total = AT(w + j);
        for (int r = 0; r < ROWS_AT_ONCE; r++) {
            sums[r] += AT(band.rows + r * width + j) * AT(v + j);
            total -= AT(earlier.rows + r * width + j) * earlier.image[r];
        }
        AT(w + j) = total;
    }
    for (int r = 0; r < ROWS_AT_ONCE; r++) image[first + r] = band.image[r] = v[first + r] - SUM(sums[r]);
    return band;
}

/* Every other pass runs backwards, and so begins with the rows that the last one left in the cache. */
INLINE void apply_by_bands(const Work *work, int pass, const double *v, double *image, double *w) {
    const int height = (work->size + ROWS_AT_ONCE - 1) / ROWS_AT_ONCE * ROWS_AT_ONCE;
    Band band = {work->block, {0}};
    for (int done = 0; done < height; done += ROWS_AT_ONCE) {
        const int first = pass % 2 ? done : height - ROWS_AT_ONCE - done;
        band = next_band(work, first, band, v, image, w);
    }
    for (int r = 0; r < ROWS_AT_ONCE; r++) add_scaled(w, -band.image[r], band.rows + r * work->width, work->width);
}

INLINE void apply_by_arcs(const Work *work, const double *v, double *image, double *w) {
    const Arc *arc = (const Arc *)work->spare;
    for (int i = 0; i < work->size; i++) {
        const Arc *row = arc;
        double y = v[i];
        for (; arc->to >= 0; arc++) y -= arc->chance * v[arc->to];
        for (; row < arc; row++) w[row->to] -= row->chance * y;
        image[i] = y;
        arc++;
    }
}

/* image = (I - A)v and w = (I - A)'image, in one pass over A. */
OUT_OF_LINE void apply(const Work *work, int pass, const double *v, double *image, double *w) {
    memset(w, 0, work->width * sizeof(double));
    if (work->has_arcs)
        apply_by_arcs(work, v, image, w);
    else
        apply_by_bands(work, pass, v, image, w);
    for (int j = work->size; j < work->width; j++) image[j] = 0;
    for (int j = 0; j < work->width; j++) w[j] += image[j];
}

/* factor = (A + A')/2, in squares that the compiler can turn over in its registers. */
OUT_OF_LINE void symmetric_part(const Work *work) {
    const size_t width = work->width;
    const double *restrict block = work->block;
    double *restrict factor = work->factor;
    for (size_t i = 0; i < width; i += LANES)
        for (size_t j = 0; j < width; j += LANES)
            for (int r = 0; r < LANES; r++) {
                Lanes column;
                for (int c = 0; c < LANES; c++) column[c] = block[(j + c) * width + i + r];
                AT(factor + (i + r) * width + j) = (AT(block + (i + r) * width + j) + column) / 2;
            }
}

/* List the block's nonzero entries in `spare`, each row ended by a mark, unless they are too many. */
INLINE int list_arcs(const Work *work) {
    const int size = work->size;
    Arc *const first = (Arc *)work->spare, *arc = first;
    if (size < LEAST_SPARSE) return 0;
    for (int i = 0; i < size; i++) {
        /* A dense block shows itself in its first rows. */
        if (arc - first > (long long)(i + 1 + HUB_ROWS) * size / ENTRIES_AN_ARC) return 0;
        const double *row = work->block + (size_t)i * work->width;
        for (int j = 0; j < size; j++) {
            *arc = (Arc){row[j], j};
            arc += row[j] != 0;
        }
        (arc++)->to = -1;
    }
    return 1;
}

/* These entries of a row. Those of a `later` row are asked for meanwhile, a few at a time, so no request waits. */
INLINE void gather_row(double *restrict to, const double *from, const double *later, const long long *states, int size) {
    for (int j = 0; j + 1 < size; j += 2) {
        __builtin_prefetch(later + states[j]);
        *(Pair *)(to + j) = (Pair){from[states[j]], from[states[j + 1]]};
    }
    to[size - 1] = from[states[size - 1]];
}

/* Even a root is copied: aligned rows are read so much faster that a few steps repay it. */
OUT_OF_LINE void gather(Work *work, const double *matrix, long long n, const long long *states) {
    const int size = work->size, width = work->width;
    for (int i = 0; i < size; i++) {
        const double *from = matrix + states[i] * n, *later = matrix + states[i + ROWS_AHEAD < size ? i + ROWS_AHEAD : i] * n;
        double *to = work->block + (size_t)i * width;
        memset(to + width - PAD, 0, PAD * sizeof(double));
        if (size == n)
            memcpy(to, from, n * sizeof(double));
        else
            gather_row(to, from, later, states, size);
    }
    memset(work->block + (size_t)size * width, 0, (size_t)(width - size) * width * sizeof(double));
    work->has_arcs = list_arcs(work);
}
