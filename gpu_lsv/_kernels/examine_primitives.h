/* The CPU's primitives for examine.cu: one thread, with vector instructions.
 *
 * Array calls must stream every matrix of a stack twice a step. Here a node's block stays in the
 * cache for its whole run, and each row serves both products while it is loaded.
 */
#define IS_LEADER 1
#define FOR_EACH(j, count) for (int j = 0; j < (count); j++)
#define BARRIER()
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

/* PAD rows' share of `apply`. Each is read to the full width: beyond the node's size, v is zero. */
INLINE void apply_rows(const double *rows, size_t stride, const double *v, int i, double *image, double *w, int width) {
    Lanes sums[PAD] = {{0}};
    double y[PAD];
    for (int j = 0; j < width; j += LANES)
        for (int r = 0; r < PAD; r++) sums[r] += AT(rows + r * stride + j) * AT(v + j);
    for (int r = 0; r < PAD; r++) image[i + r] = y[r] = v[i + r] - SUM(sums[r]);
    for (int j = 0; j < width; j += LANES) {
        Lanes total = AT(w + j);
        for (int r = 0; r < PAD; r++) total -= AT(rows + r * stride + j) * y[r];
        AT(w + j) = total;
    }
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
    for (int i = work->size; i < work->width; i++) image[i] = 0;
}

/* image = (I - A)v and w = (I - A)'image, in one pass over A. The last rows are always among the gathered. */
OUT_OF_LINE void apply(const Work *work, const double *v, double *image, double *w) {
    const int width = work->width, last = width - PAD;
    memset(w, 0, width * sizeof(double));
    if (work->has_arcs) {
        apply_by_arcs(work, v, image, w);
    } else {
        for (int i = 0; i < last; i += PAD) apply_rows(work->block + i * work->stride, work->stride, v, i, image, w, width);
        apply_rows(work->gathered + (size_t)last * width, width, v, last, image, w, width);
    }
    for (int j = 0; j < width; j++) w[j] = j < work->size ? w[j] + image[j] : 0;
}

/* List the block's nonzero entries in `spare`, each row ended by a mark, unless they are too many. */
INLINE int list_arcs(const Work *work) {
    const int size = work->size;
    Arc *const first = (Arc *)work->spare, *arc = first;
    if (size < LEAST_SPARSE) return 0;
    for (int i = 0; i < size; i++) {
        /* A dense block shows itself in its first rows. */
        if (arc - first > (long long)(i + 1 + HUB_ROWS) * size / ENTRIES_AN_ARC) return 0;
        const double *row = work->block + i * work->stride;
        for (int j = 0; j < size; j++) {
            *arc = (Arc){row[j], j};
            arc += row[j] != 0;
        }
        (arc++)->to = -1;
    }
    return 1;
}

/* A root is used where it lies, but for its last rows, whose padding would reach beyond the matrix. */
OUT_OF_LINE void gather(Work *work, const double *matrix, long long n, const long long *states) {
    const int size = work->size, width = work->width, is_root = size == n;
    for (int i = is_root ? width - PAD : 0; i < size; i++) {
        const double *restrict from = matrix + states[i] * n;
        double *restrict to = work->gathered + (size_t)i * width;
        if (i + ROWS_AHEAD < size) prefetch(matrix + states[i + ROWS_AHEAD] * n, n);
#pragma GCC unroll 4
        for (int j = 0; j < size; j++) to[j] = from[states[j]];
        for (int j = size; j < width; j++) to[j] = 0;
    }
    memset(work->gathered + (size_t)size * width, 0, (size_t)(width - size) * width * sizeof(double));
    work->block = is_root ? matrix : work->gathered;
    work->stride = is_root ? n : width;
    work->has_arcs = list_arcs(work);
}
