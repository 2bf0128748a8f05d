/* The two steps of the search for communities: the twins of those in _communities/steps.py, move for move.
 * They wait for memory and not for arithmetic, so they are built once, for any processor. */
#include "kernels.h"

#define MOST_VISITS 200 /* as in steps.py */
#define NODES_AHEAD 4 /* asking for a node's edges so early hides the wait for memory */

/* The links of one node, or of one group, summed by the label at their other end. */
typedef struct {
    double *link;
    int *labels; /* those that have a link, in the order in which they were met */
    int count;
} Tally;

static inline void add_link(Tally *tally, int label, double weight) {
    if (!(weight > 0)) return;
    tally->labels[tally->count] = label;
    tally->count += tally->link[label] == 0;
    tally->link[label] += weight;
}

typedef struct {
    Network graph;
    Goal goal;
    const int *within;
    int *labels;
    double *mass, *inner; /* of each community; `inner` is kept only if their number is fixed */
    int *size;
    int *unused, unused_count; /* the labels that no node has */
    int *queue;                /* a ring */
    char *is_queued;
    ptrdiff_t head, waiting;
    Tally tally;
} Search;

static inline ptrdiff_t place_in_ring(const Search *s, ptrdiff_t ahead) {
    return s->head + ahead < s->graph.n ? s->head + ahead : s->head + ahead - s->graph.n;
}

static inline void enqueue(Search *s, int node) {
    if (s->is_queued[node]) return;
    s->is_queued[node] = 1;
    s->queue[place_in_ring(s, s->waiting++)] = node;
}

static inline int dequeue(Search *s) {
    if (s->waiting > 2 * NODES_AHEAD) {
        const long long arc = s->graph.starts[s->queue[place_in_ring(s, NODES_AHEAD)]];
        __builtin_prefetch(s->graph.starts + s->queue[place_in_ring(s, 2 * NODES_AHEAD)]);
        __builtin_prefetch(s->graph.ends + arc);
        __builtin_prefetch(s->graph.weights + arc);
    }
    const int node = s->queue[s->head];
    s->head = place_in_ring(s, 1);
    s->waiting--;
    s->is_queued[node] = 0;
    return node;
}

static inline int may_meet(const Search *s, int node, int other) { return !s->within || s->within[node] == s->within[other]; }

/* Tallies the node's links with each community. Returns the weight of its loop. */
static double tally_links(Search *s, int node) {
    const Network *graph = &s->graph;
    double loop = 0;
    for (long long arc = graph->starts[node]; arc < graph->starts[node + 1]; arc++) {
        const int other = graph->ends[arc];
        if (other == node) loop += graph->weights[arc];
        else if (may_meet(s, node, other)) add_link(&s->tally, s->labels[other], graph->weights[arc]);
    }
    return loop;
}

static inline double worth(const Search *s, double inner, double mass) {
    return mass > 0 ? (inner / mass - s->goal.resolution * mass) * sqrt(sqrt(mass)) : 0;
}

/* What the objective gains if a node that is in no community joins this one. */
static inline double gain_of(const Search *s, int label, double mass, double loop) {
    const double link = s->tally.link[label];
    if (!s->goal.is_count_fixed) return link - s->goal.resolution * mass * s->mass[label];
    return worth(s, s->inner[label] + 2 * link + loop, s->mass[label] + mass) - worth(s, s->inner[label], s->mass[label]);
}

/* The node joins (sign 1) or leaves (sign -1) the community. */
static inline void book(Search *s, int label, int sign, double mass, double loop) {
    s->mass[label] += sign * mass;
    s->size[label] += sign;
    if (s->goal.is_count_fixed) s->inner[label] += sign * (2 * s->tally.link[label] + loop);
}

static int best_label(Search *s, int home, double mass, double loop) {
    const double noise = s->goal.is_count_fixed ? s->goal.noise : s->goal.noise * mass;
    int best = home;
    double best_gain = gain_of(s, home, mass, loop);
    for (int j = 0; j < s->tally.count; j++) {
        const double gain = gain_of(s, s->tally.labels[j], mass, loop);
        if (gain > best_gain + noise) best = s->tally.labels[j], best_gain = gain;
    }
    const int is_better_alone = !s->goal.is_count_fixed && s->size[home] > 0 && best_gain < -noise;
    return is_better_alone ? s->unused[--s->unused_count] : best;
}

static void visit(Search *s, int node) {
    const int home = s->labels[node];
    if (s->goal.is_count_fixed && s->size[home] == 1) return;
    const double mass = s->graph.mass[node], loop = tally_links(s, node);
    book(s, home, -1, mass, loop);
    const int best = s->labels[node] = best_label(s, home, mass, loop);
    book(s, best, 1, mass, loop);
    while (s->tally.count) s->tally.link[s->tally.labels[--s->tally.count]] = 0;
    if (best == home) return;
    if (!s->size[home]) s->unused[s->unused_count++] = home;
    for (long long arc = s->graph.starts[node]; arc < s->graph.starts[node + 1]; arc++) {
        const int other = s->graph.ends[arc];
        if (s->labels[other] != best && may_meet(s, node, other)) enqueue(s, other);
    }
}

static void sum_communities(Search *s) {
    const Network *graph = &s->graph;
    for (int node = 0; node < graph->n; node++) {
        const int label = s->labels[node];
        s->mass[label] += graph->mass[node];
        s->size[label]++;
        if (!s->goal.is_count_fixed) continue;
        for (long long arc = graph->starts[node]; arc < graph->starts[node + 1]; arc++)
            if (s->labels[graph->ends[arc]] == label) s->inner[label] += graph->weights[arc];
    }
    for (int label = 0; label < graph->n; label++)
        if (!s->size[label]) s->unused[s->unused_count++] = label;
}

static int are_all_there(void **held, size_t count) {
    while (count && held[count - 1]) count--;
    return !count;
}

int move_nodes(Network graph, Goal goal, const int *order, const int *within, int *labels) {
    const size_t n = graph.n;
    Search s = {.graph = graph, .goal = goal, .within = within, .labels = labels};
    void *held[] = {
        s.mass = calloc(n, sizeof(double)),       s.inner = calloc(n, sizeof(double)),
        s.size = calloc(n, sizeof(int)),          s.unused = calloc(n, sizeof(int)),
        s.queue = calloc(n, sizeof(int)),         s.is_queued = calloc(n, 1),
        s.tally.link = calloc(n, sizeof(double)), s.tally.labels = calloc(n + 1, sizeof(int)),
    };
    const size_t count = sizeof held / sizeof *held;
    const int has_memory = are_all_there(held, count);
    if (has_memory) {
        sum_communities(&s);
        for (size_t j = 0; j < n; j++) enqueue(&s, order[j]);
        for (size_t visits = 0; s.waiting && visits < MOST_VISITS * n; visits++) visit(&s, dequeue(&s));
    }
    for (size_t j = 0; j < count; j++) free(held[j]);
    return has_memory;
}

/* `first` and `next` list the nodes of each group in ascending order, and -1 ends a list. */
static void sum_by_group(Network graph, const int *labels, Contracted out, int *first, int *next, double *link) {
    for (ptrdiff_t group = 0; group < out.n; group++) first[group] = -1;
    for (int node = graph.n - 1; node >= 0; node--) next[node] = first[labels[node]], first[labels[node]] = node;
    out.starts[0] = 0;
    for (ptrdiff_t group = 0; group < out.n; group++) {
        Tally tally = {link, out.ends + out.starts[group], 0};
        for (int node = first[group]; node >= 0; node = next[node])
            for (long long arc = graph.starts[node]; arc < graph.starts[node + 1]; arc++)
                add_link(&tally, labels[graph.ends[arc]], graph.weights[arc]);
        for (int j = 0; j < tally.count; j++) {
            out.weights[out.starts[group] + j] = link[tally.labels[j]];
            link[tally.labels[j]] = 0;
        }
        out.starts[group + 1] = out.starts[group] + tally.count;
    }
}

int contract_groups(Network graph, const int *labels, Contracted out) {
    int *first = calloc(out.n, sizeof(int)), *next = calloc(graph.n, sizeof(int));
    double *link = calloc(out.n, sizeof(double));
    const int has_memory = first && next && link;
    if (has_memory) sum_by_group(graph, labels, out, first, next, link);
    free(first), free(next), free(link);
    return has_memory;
}
