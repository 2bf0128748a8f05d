/* Merges the clusters of one chain down to a number: the twin of `Mergers.merge_down_to`. */

typedef struct {
    double saving;
    ptrdiff_t low, high;
} Merger;

/* Of equal savings, the pair with the lower numbers comes first. */
static int more_saving_first(const void *left, const void *right) {
    const Merger *a = left, *b = right;
    if (a->saving != b->saving) return a->saving > b->saving ? -1 : 1;
    return a->low != b->low ? (a->low < b->low ? -1 : 1) : (a->high > b->high) - (a->high < b->high);
}

/* The pairs that are the best for both their clusters, best first, go to `mutual`. Returns how many. */
static ptrdiff_t mutual_mergers(Clusters c, const Objective *objective, Merger *best, Merger *mutual) {
    for (ptrdiff_t i = 0; i < c.k; i++) best[i] = (Merger){-INFINITY, -1, -1};
    for (ptrdiff_t i = 0; i < c.k; i++) {
        if (!(c.mass[i] > 0)) continue;
        const double cost = cost_of(objective, c.cut[i], c.mass[i]);
        for (ptrdiff_t j = i + 1; j < c.k; j++) {
            if (!(c.mass[j] > 0)) continue;
            const double cut = c.cut[i] + c.cut[j] - 2 * c.link[i * c.k + j];
            const double apart = cost + cost_of(objective, c.cut[j], c.mass[j]);
            const Merger merger = {apart - cost_of(objective, cut, c.mass[i] + c.mass[j]), i, j};
            if (merger.saving > best[i].saving) best[i] = merger;
            if (merger.saving > best[j].saving) best[j] = merger;
        }
    }
    ptrdiff_t count = 0;
    for (ptrdiff_t i = 0; i < c.k; i++)
        if (best[i].low == i && best[best[i].high].low == i) mutual[count++] = best[i];
    qsort(mutual, count, sizeof(Merger), more_saving_first);
    return count;
}

static inline double *link_between(Clusters c, ptrdiff_t i, ptrdiff_t j) {
    return c.link + (i < j ? i * c.k + j : j * c.k + i);
}

static void join(Clusters c, ptrdiff_t keep, ptrdiff_t drop) {
    c.cut[keep] += c.cut[drop] - 2 * *link_between(c, keep, drop);
    c.mass[keep] += c.mass[drop];
    c.mass[drop] = 0;
    for (ptrdiff_t j = 0; j < c.k; j++) {
        if (j != keep && j != drop) *link_between(c, keep, j) += *link_between(c, drop, j);
        if (c.becomes[j] == drop) c.becomes[j] = keep;
    }
}

static int merge_down(Clusters c, Objective objective, ptrdiff_t goal, ptrdiff_t at_once) {
    Merger *best = malloc(2 * c.k * sizeof(Merger));
    if (!best) return 0;
    Merger *mutual = best + c.k;
    ptrdiff_t surplus = -goal;
    for (ptrdiff_t j = 0; j < c.k; j++) c.becomes[j] = j, surplus += c.mass[j] > 0;
    for (ptrdiff_t count; surplus > 0 && (count = mutual_mergers(c, &objective, best, mutual));) {
        const ptrdiff_t most = 1 + surplus / at_once;
        for (ptrdiff_t m = 0; m < count && m < most && surplus > 0; m++, surplus--) join(c, mutual[m].low, mutual[m].high);
    }
    free(best);
    return 1;
}
