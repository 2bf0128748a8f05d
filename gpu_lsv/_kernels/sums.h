/* Sums of one dense chain over a partition, each in one pass: the twins of _chains/dense.py and flows/dense.py. */

#define FEW_CLUSTERS 6   /* up to so many, a vector pass for each beats one scalar pass */
#define RUN_OF_ZEROS 8   /* so many entries, a cache line, are skipped at once */

typedef long long Mask __attribute__((vector_size(8 * LANES), aligned(8), may_alias));

/* The sum of the row's entries whose key is at least `least` and below `stop`. */
INLINE double sum_where(const double *row, const long long *key, ptrdiff_t n, long long least, long long stop) {
    Lanes part[2] = {{0}};
    ptrdiff_t j = 0;
    for (; j + 2 * LANES <= n; j += 2 * LANES)
        for (int h = 0; h < 2; h++) {
            const Mask keys = *(const Mask *)(key + j + h * LANES);
            const Mask wanted = stop == least + 1 ? keys == least : (keys >= least) & (keys < stop);
            part[h] += (Lanes)((Mask)AT(row + j + h * LANES) & wanted);
        }
    part[0] += part[1];
    double total = SUM(part[0]);
    for (; j < n; j++) total += key[j] >= least && key[j] < stop ? row[j] : 0;
    return total;
}

INLINE const double *row_of(const double *matrix, ptrdiff_t i, ptrdiff_t n) {
    if (i + ROWS_AHEAD < n) prefetch(matrix + (i + ROWS_AHEAD) * n, n);
    return matrix + i * n;
}

static void stay_chances(const double *matrix, ptrdiff_t n, const long long *labels, double *stay) {
    for (ptrdiff_t i = 0; i < n; i++) stay[i] = sum_where(row_of(matrix, i, n), labels, n, labels[i], labels[i] + 1);
}

INLINE int is_all_zero(const double *row) {
    Mask bits = {0};
    for (int j = 0; j < RUN_OF_ZEROS; j += LANES) bits |= *(const Mask *)(row + j);
    long long any = 0;
    for (int lane = 0; lane < LANES; lane++) any |= bits[lane];
    return !any;
}

/* A row's whole share of the table, entry by entry. A sparse chain that is stored dense is mostly runs of zeros. */
INLINE void scatter_row(const double *row, double half, const long long *labels, ptrdiff_t i, ptrdiff_t n,
                        double *table) {
    for (ptrdiff_t first = 0; first < n; first += RUN_OF_ZEROS) {
        const ptrdiff_t stop = first + RUN_OF_ZEROS < n ? first + RUN_OF_ZEROS : n;
        if (stop - first == RUN_OF_ZEROS && is_all_zero(row + first)) continue;
        if (labels[i] >= 0) add_scaled(table + labels[i] * n + first, half, row + first, stop - first);
        for (ptrdiff_t j = first; j < stop; j++)
            if (labels[j] >= 0) table[labels[j] * n + i] += half * row[j];
    }
}

static void link_table(const double *matrix, ptrdiff_t n, const double *mass, const long long *labels,
                       ptrdiff_t k, double *table) {
    memset(table, 0, k * n * sizeof(double));
    for (ptrdiff_t i = 0; i < n; i++) {
        const long long own = labels[i];
        const double *row = row_of(matrix, i, n), half = mass[i] / 2;
        if (own >= 0) table[own * n + i] -= 2 * half * row[i];
        if (k > FEW_CLUSTERS) {
            scatter_row(row, half, labels, i, n, table);
            continue;
        }
        if (own >= 0) add_scaled(table + own * n, half, row, n);
        for (long long c = 0; c < k; c++) table[c * n + i] += half * sum_where(row, labels, n, c, c + 1);
    }
}

static void links_below(const double *matrix, ptrdiff_t n, const double *mass, const long long *place,
                        const long long *first, double *restrict link) {
    memset(link, 0, n * sizeof(double));
    for (ptrdiff_t i = 0; i < n; i++) {
        const long long own = place[i];
        if (own < 0) continue;
        const double *row = row_of(matrix, i, n), half = mass[i] / 2;
        for (ptrdiff_t j = 0; j < n; j++) link[j] += half * row[j] * ((own < place[j]) & (own >= first[j]));
        link[i] += half * sum_where(row, place, n, first[i], own);
    }
}
