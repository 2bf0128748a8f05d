/* Moves the states of one chain between clusters: the twin of `climb` in moves.py, step for step.
 *
 * The twin prices every state at every step. Here a sparse chain's steps touch only the states on a
 * boundary, so a boundary can creep along a path of any length, and nothing needs to slide.
 */

/* A cluster's sums are made afresh when it has lost all but this share of its mass, before they lose digits. */
#define SHRUNK 0.01
#define ARCS_AHEAD 24 /* asking for a label so early hides the wait for memory */

typedef struct {
    double gain;
    long long state, group, from, to;
} Move;

typedef struct {
    double cut, mass, peak_mass, jump, cost;
    long long size;
    double link; /* of the state that is being priced */
} Cluster;

typedef struct {
    double cost;
    long long filled, quota, tried;
    int is_priced, has_gained;
} Group;

typedef struct {
    Flow flow;
    Objective objective;
    ptrdiff_t k, span; /* span: how many clusters make a group */
    long long *labels;
    double *own;   /* each state's link with its cluster; for a sparse chain, by stored arcs only */
    double *table; /* dense: (k, n) links */
    Cluster *clusters;
    Group *groups;
    Move *best, *moves;  /* each state's best move; those of this step */
    long long *boundary; /* the states that may have a link with another cluster, and a flag for each */
    char *is_listed;
    long long *linked; /* the clusters that the state being priced has a link with */
    ptrdiff_t boundary_count, work_since_sums;
} Climb;

/* As `Objective.cost` in objective.py. */
static inline double cost_of(const Objective *objective, double cut, double mass) {
    if (objective->least_mass > 0 && mass < objective->least_mass) return cut / mass + objective->fine * (2 - mass / objective->least_mass);
    return cut / mass;
}

static double link_by_jumps(const Climb *c, long long state, long long cluster) {
    if (!c->flow.jump) return 0;
    const Cluster *to = c->clusters + cluster;
    return c->flow.jump[state] * (to->size - 2 * (c->labels[state] == cluster)) + to->jump;
}

/* The label at the end of an arc. States are mostly priced in order, so later arcs will be asked about too. */
static inline long long label_at(const Climb *c, long long arc) {
    const Flow *flow = &c->flow;
    if (arc + ARCS_AHEAD < flow->starts[flow->n]) __builtin_prefetch(c->labels + flow->ends[arc + ARCS_AHEAD]);
    return c->labels[flow->ends[arc]];
}

static void list(Climb *c, long long state) {
    if (c->is_listed[state] || c->labels[state] < 0) return;
    c->is_listed[state] = 1;
    c->boundary[c->boundary_count++] = state;
}

/* The clusters' costs, from their sums. Jumps within a cluster are no part of its cut. */
static void update_cost(Climb *c, Cluster *cluster) {
    const double by_jumps = 2 * cluster->jump * (cluster->size - 1);
    cluster->cost = cluster->size ? cost_of(&c->objective, cluster->cut - by_jumps, cluster->mass) : 0;
}

static void make_sums(Climb *c) {
    memset(c->clusters, 0, c->k * sizeof(Cluster));
    for (ptrdiff_t i = 0; i < c->flow.n; i++) {
        if (c->labels[i] < 0) continue;
        if (c->table) c->own[i] = c->table[c->labels[i] * c->flow.n + i];
        Cluster *cluster = c->clusters + c->labels[i];
        cluster->cut += c->flow.degree[i] - c->own[i];
        cluster->peak_mass = cluster->mass += c->flow.mass[i];
        cluster->jump += c->flow.jump ? c->flow.jump[i] : 0;
        cluster->size++;
    }
    c->work_since_sums = 0;
}

static void update_costs(Climb *c) {
    int has_shrunk = 0;
    for (ptrdiff_t j = 0; j < c->k; j++) {
        Cluster *cluster = c->clusters + j;
        cluster->peak_mass = fmax(cluster->peak_mass, cluster->mass);
        has_shrunk |= cluster->size > 0 && cluster->mass < SHRUNK * cluster->peak_mass;
    }
    if (has_shrunk || c->table || c->work_since_sums >= c->flow.n) make_sums(c);
    for (ptrdiff_t j = 0; j < c->k; j++) update_cost(c, c->clusters + j);
}

static Group totals_of(const Climb *c, ptrdiff_t group) {
    Group totals = c->groups[group];
    totals.cost = totals.filled = 0;
    for (ptrdiff_t j = group * c->span; j < (group + 1) * c->span; j++) {
        totals.cost += c->clusters[j].cost;
        totals.filled += c->clusters[j].size > 0;
    }
    return totals;
}

static inline long long group_of(const Climb *c, long long cluster) { return c->span == c->k ? 0 : cluster / 2; }

/* Put the state's link with each other cluster of its group in `link`, list those clusters, and count them. */
static ptrdiff_t find_links(Climb *c, long long state) {
    const Flow *flow = &c->flow;
    const long long home = c->labels[state], first = group_of(c, home) * c->span, stop = first + c->span;
    const int is_linked_with_all = c->table || flow->jump;
    ptrdiff_t count = 0;
    for (long long j = first; is_linked_with_all && j < stop; j++) {
        if (j == home) continue;
        c->clusters[j].link = c->table ? c->table[j * flow->n + state] : link_by_jumps(c, state, j);
        c->linked[count++] = j;
    }
    if (c->table) return count;
    for (long long arc = flow->starts[state]; arc < flow->starts[state + 1]; arc++) {
        const long long j = label_at(c, arc);
        if (j == home || j < first || j >= stop || !(flow->links[arc] > 0)) continue;
        if (!is_linked_with_all && c->clusters[j].link == 0) c->linked[count++] = j;
        c->clusters[j].link += flow->links[arc];
    }
    return count;
}

static double cut_of(const Cluster *cluster) { return cluster->cut - 2 * cluster->jump * (cluster->size - 1); }

/* As `survey` in objective.py. Returns whether the state has any link with another cluster. */
static int price(Climb *c, long long state) {
    const long long from = c->labels[state];
    const Cluster *home = c->clusters + from;
    const double mass = c->flow.mass[state], degree = c->flow.degree[state];
    const ptrdiff_t count = find_links(c, state);
    Move best = {-INFINITY, state, group_of(c, from), from, from};
    double least_added = INFINITY;
    for (ptrdiff_t j = 0; j < count; j++) {
        const long long to = c->linked[j];
        Cluster *away = c->clusters + to;
        const double link = away->link;
        away->link = 0;
        if (!(link > c->objective.least_link * degree)) continue;
        const double added = cost_of(&c->objective, cut_of(away) + degree - 2 * link, away->mass + mass) - away->cost;
        if (added < least_added || (added == least_added && to < best.to)) least_added = added, best.to = to;
    }
    const double own = c->own[state] + link_by_jumps(c, state, from), mass_left = home->mass - mass;
    if (home->size > 1 && mass_left > 0)
        best.gain = home->cost - cost_of(&c->objective, cut_of(home) - degree + 2 * own, mass_left) - least_added;
    c->best[state] = best;
    return count > 0;
}

static int more_gainful_first(const void *first, const void *second) {
    const Move *a = first, *b = second;
    return a->gain != b->gain ? (a->gain < b->gain) - (a->gain > b->gain) : (a->state > b->state) - (a->state < b->state);
}

/* Each group's most gainful moves, up to its quota. Returns how many there are. */
static ptrdiff_t best_moves(Climb *c) {
    const ptrdiff_t groups = c->k / c->span;
    ptrdiff_t count = 0, still_listed = 0;
    int is_over_quota = 0;
    for (ptrdiff_t g = 0; g < groups; g++) c->groups[g].tried = 0;
    for (ptrdiff_t place = 0; place < c->boundary_count; place++) {
        const long long state = c->boundary[place];
        Group *group = c->groups + group_of(c, c->labels[state]);
        c->is_listed[state] = group->quota > 0 && (group->is_priced || price(c, state));
        if (!c->is_listed[state]) continue;
        c->boundary[still_listed++] = state;
        if (!(c->best[state].gain > c->objective.noise)) continue;
        c->moves[count++] = c->best[state];
        is_over_quota |= ++group->tried > group->quota;
    }
    c->work_since_sums += c->boundary_count = still_listed;
    for (ptrdiff_t g = 0; g < groups; g++)
        if (!c->groups[g].tried) c->groups[g].quota = 0;
    if (!is_over_quota) return count;

    qsort(c->moves, count, sizeof(Move), more_gainful_first);
    ptrdiff_t allowed = 0;
    for (ptrdiff_t g = 0; g < groups; g++) c->groups[g].tried = 0;
    for (ptrdiff_t m = 0; m < count; m++) {
        Group *group = c->groups + c->moves[m].group;
        if (group->tried < group->quota) group->tried++, c->moves[allowed++] = c->moves[m];
    }
    return allowed;
}

static void move_in_table(Climb *c, long long state, long long from, long long to) {
    const ptrdiff_t n = c->flow.n;
    const double *matrix = c->flow.matrix, *mass = c->flow.mass;
    for (ptrdiff_t j = 0; j < n; j++) {
        const double link = j == state ? 0 : (mass[state] * matrix[state * n + j] + mass[j] * matrix[j * n + state]) / 2;
        c->table[from * n + j] -= link;
        c->table[to * n + j] += link;
    }
}

/* Keep the neighbours' links and the two clusters' sums up to date. */
static void move_by_arcs(Climb *c, long long state, long long from, long long to) {
    const Flow *flow = &c->flow;
    double to_old = 0, to_new = 0;
    for (long long arc = flow->starts[state]; arc < flow->starts[state + 1]; arc++) {
        __builtin_prefetch(c->labels + flow->ends[arc]);
        __builtin_prefetch(c->own + flow->ends[arc]);
    }
    for (long long arc = flow->starts[state]; arc < flow->starts[state + 1]; arc++) {
        const long long neighbour = flow->ends[arc], label = c->labels[neighbour];
        const double link = flow->links[arc];
        if (label == from) to_old += link, c->own[neighbour] -= link;
        if (label == to) to_new += link, c->own[neighbour] += link;
        /* A state that was not listed had no gainful move. */
        if (!c->is_listed[neighbour] && label >= 0 && group_of(c, label) == group_of(c, from)) {
            c->best[neighbour].gain = -INFINITY;
            list(c, neighbour);
        }
    }
    c->own[state] = to_new;
    const double jump = flow->jump ? flow->jump[state] : 0;
    Cluster *old = c->clusters + from, *new = c->clusters + to;
    old->cut -= flow->degree[state] - 2 * to_old, old->mass -= flow->mass[state], old->jump -= jump, old->size--;
    new->cut += flow->degree[state] - 2 * to_new, new->mass += flow->mass[state], new->jump += jump, new->size++;
}

static void move(Climb *c, long long state, long long from, long long to) {
    (c->table ? move_in_table : move_by_arcs)(c, state, from, to);
    c->labels[state] = to;
}

/* As `keep_gains` and `adjust_quotas`. Returns whether any group failed. */
static int judge(Climb *c) {
    int any_failed = 0;
    for (ptrdiff_t g = 0; g < c->k / c->span; g++) {
        Group *group = c->groups + g;
        if (!group->tried) continue;
        const Group now = totals_of(c, g);
        const int is_whole = now.filled == group->filled;
        if (now.cost < group->cost - c->objective.noise / 2 && is_whole) {
            *group = now;
            group->has_gained = 1;
            group->quota = 2 * group->quota < c->flow.n ? 2 * group->quota : c->flow.n;
        } else {
            group->has_gained = 0;
            group->quota = group->tried / 2;
            any_failed = 1;
        }
        group->is_priced = !group->has_gained;
    }
    return any_failed;
}

static void begin(Climb *c) {
    const Flow *flow = &c->flow;
    if (c->table) link_table(flow->matrix, flow->n, flow->mass, c->labels, c->k, c->table);
    for (ptrdiff_t i = 0; i < flow->n; i++) {
        c->own[i] = 0;
        list(c, i);
        if (c->table || c->labels[i] < 0) continue;
        for (long long arc = flow->starts[i]; arc < flow->starts[i + 1]; arc++)
            c->own[i] += label_at(c, arc) == c->labels[i] ? flow->links[arc] : 0;
    }
    c->work_since_sums = flow->n;
    update_costs(c);
    for (ptrdiff_t g = 0; g < c->k / c->span; g++) {
        c->groups[g] = totals_of(c, g);
        c->groups[g].quota = flow->n;
    }
}

static void run(Climb *c) {
    for (ptrdiff_t count; (count = best_moves(c));) {
        for (Move *m = c->moves; m < c->moves + count; m++) move(c, m->state, m->from, m->to);
        update_costs(c);
        if (!judge(c)) continue;
        for (Move *m = c->moves; m < c->moves + count; m++)
            if (!c->groups[m->group].has_gained) move(c, m->state, m->to, m->from);
        update_costs(c);
    }
    for (ptrdiff_t i = 0; i < c->flow.n; i++)
        if (c->labels[i] >= 0) c->own[i] += link_by_jumps(c, i, c->labels[i]);
}

static int climb(Flow flow, Objective objective, ptrdiff_t k, int is_paired, long long *labels, double *own) {
    const size_t n = flow.n;
    Climb c = {.flow = flow, .objective = objective, .k = k, .span = is_paired ? 2 : k, .labels = labels, .own = own};
    void *held[] = {
        c.clusters = calloc(k, sizeof(Cluster)),
        c.groups = calloc(k, sizeof(Group)),
        c.linked = malloc(k * sizeof(long long)),
        c.best = malloc(n * sizeof(Move)),
        c.moves = malloc(n * sizeof(Move)),
        c.boundary = malloc(n * sizeof(long long)),
        c.is_listed = calloc(n, 1),
        malloc(flow.matrix ? k * n * sizeof(double) : 1),
    };
    const size_t count = sizeof held / sizeof *held;
    c.table = flow.matrix ? held[count - 1] : NULL;
    int has_memory = 1;
    for (size_t j = 0; j < count; j++) has_memory &= held[j] != NULL;
    if (has_memory) {
        begin(&c);
        run(&c);
    }
    for (size_t j = 0; j < count; j++) free(held[j]);
    return has_memory;
}
