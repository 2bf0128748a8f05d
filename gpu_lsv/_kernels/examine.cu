/* Examines nodes: the Lanczos run of lanczos.py, or a proof of a leaf. One block of threads takes a node.
 *
 * Of a run the kernel only reports numbers: Python derives the error bound from them, and decides.
 * The middle of this file serves the CPU too. examine.h includes it, with ON_CPU and primitives of its own.
 *
 * Every primitive begins and ends with a barrier, so it may read and write any entry.
 */
#define PAD 8         /* rows are filled up with zeros to a multiple of this */
#define MOST_SWEEPS 100 /* for a Ritz value; 58 halvings alone would do */
#define STRIDE 6      /* a bracket that spans orders of magnitude is cut at its top over this */
#define BEST_GAIN 20  /* a step seldom shrinks the error by a larger factor */
#define SETTLED 0.01  /* a Ritz value with a residual below this share of it will not fall far */
#define ASIDE 8.0     /* more than any eigenvalue that matters, to move the vector 1 out of the way */
#define ROUNDING 2.3e-16
#define ENDLESS 1e300

/* The thresholds that the portable twin uses too. Python holds them, and passes them in. */
typedef struct {
    double most_steps, screening_steps, accuracy, breakdown, margin, rounding, guard;
} Thresholds;

/* One row of the output: the numbers of `Estimate` in estimate.py, and 1 for a proved leaf. */
typedef struct {
    double first, second, residual, rounding, length, image_length, least_entry, is_leaf;
} Estimate;

typedef struct {
    double first, second, residual; /* as in Estimate */
} Ritz;

typedef struct {
    const Thresholds *given;
    int size, width;           /* of the node, and with its padding */
    double *block, *spare, *factor; /* width x width each; the first is A */
    double *basis, *images;    /* the vectors v and Lv, one a row */
    double *ones, *x, *image;  /* one row each */
    double *alpha, *beta, *mix; /* one entry a step */
    Ritz *ritz;
    int has_arcs; /* only on the CPU: `spare` lists the nonzero entries of A */
} Work;

#ifdef ON_CPU
#include "examine_primitives.h"
#else
#define WIDEST 512 /* as in cuda.py */
#define MOST_ROWS 8 /* of a band: each row's sum then has half a warp */
#define SQUARE 32   /* the side of a square that is turned over in shared memory */

DEVICE double least_magnitude(const double *a, int count) {
    BARRIER();
    FOR_EACH(t, MOST_THREADS) {
        double own = ENDLESS;
        for (int j = t; j < count; j += MOST_THREADS) own = fmin(own, fabs(a[j]));
        partial[t] = own;
    }
    return folded(LEAST);
}

/* to += the first `count` rows, mixed by `mix`; from the column `first` on. Neighbouring threads read neighbours. */
DEVICE void add_rows(double *to, const double *mix, const double *rows, int count, int first, int width) {
    BARRIER();
    FOR_EACH(j, width - first) {
        double total = to[first + j];
        for (int k = 0; k < count; k++) total += mix[k] * rows[k * width + first + j];
        to[first + j] = total;
    }
    BARRIER();
}

/* Each row of the band in `tile` times v. The products go to `partial`, `lanes` apart. */
DEVICE void multiply_band(const double *v, int rows, int lanes, int width) {
    BARRIER();
    FOR_EACH(t, rows * lanes) {
        double own = 0;
        for (int j = t % lanes; j < width; j += lanes) own += tile[t / lanes * width + j] * v[j];
        partial[t] = own;
    }
    fold(SUM, rows, lanes);
}

/* image = (I - A)v and w = (I - A)'image, in one pass over A: a band of rows waits in shared memory for both. */
DEVICE void apply(const Work *work, int, const double *given, double *image, double *w) {
    static __shared__ double v[WIDEST], taken[WIDEST], band_image[MOST_ROWS];
    const int width = work->width, height = at_most(MOST_ROWS, TILE / width), lanes = MOST_THREADS / height;
    BARRIER();
    FOR_EACH(j, width) v[j] = given[j], taken[j] = image[j] = 0;
    for (int first = 0; first < work->size; first += height) {
        const int rows = at_most(height, work->size - first);
        FOR_EACH(j, rows * width) tile[j] = work->block[first * width + j];
        multiply_band(v, rows, lanes, width);
        FOR_EACH(r, rows) image[first + r] = band_image[r] = v[first + r] - partial[r * lanes];
        BARRIER();
        FOR_EACH(j, width)
            for (int r = 0; r < rows; r++) taken[j] += tile[r * width + j] * band_image[r];
        BARRIER();
    }
    FOR_EACH(j, width) w[j] = image[j] - taken[j];
    BARRIER();
}

/* factor = (A + A')/2. A square's rows in `tile` are one entry longer, so that a column lies in different banks. */
DEVICE void symmetric_part(const Work *work) {
    const int width = work->width;
    for (int top = 0; top < width; top += SQUARE)
        for (int left = 0; left < width; left += SQUARE) {
            const int rows = at_most(SQUARE, width - top), columns = at_most(SQUARE, width - left);
            BARRIER();
            FOR_EACH(t, rows * columns) tile[t % rows * (SQUARE + 1) + t / rows] = work->block[(left + t / rows) * width + top + t % rows];
            BARRIER();
            FOR_EACH(t, rows * columns) {
                const int cell = (top + t / columns) * width + left + t % columns;
                work->factor[cell] = (work->block[cell] + tile[t / columns * (SQUARE + 1) + t % columns]) / 2;
            }
        }
    BARRIER();
}

/* The node's block, filled up with zeros. */
DEVICE void gather(Work *work, const double *matrix, long long n, const long long *states) {
    const int size = work->size, width = work->width;
    BARRIER();
    FOR_EACH(j, width) {
        const double *column = matrix + (j < size ? states[j] : 0);
        for (int i = 0; i < width; i++) work->block[i * width + j] = i < size && j < size ? column[states[i] * n] : 0;
    }
    BARRIER();
}
#endif

DEVICE int padded(long long size) { return (int)(size + PAD - 1) / PAD * PAD; }

/* `memory` has room for as many numbers as `_scratch_size` in cuda.py says. */
DEVICE Work work_in(double *memory, const Thresholds *given, int widest) {
    const long long width = padded(widest), steps = padded((int)given->most_steps + 1);
    Work work;
    work.given = given;
    work.block = memory;
    work.spare = work.block + width * width;
    work.factor = work.spare + width * width;
    work.basis = work.factor + width * width;
    work.images = work.basis + width * steps;
    work.ones = work.images + width * steps;
    work.x = work.ones + width;
    work.image = work.x + width;
    work.alpha = work.image + width;
    work.beta = work.alpha + steps;
    work.mix = work.beta + steps;
    work.ritz = (Ritz *)(work.mix + steps);
    return work;
}

DEVICE void add_multiple(double *__restrict to, double factor, const double *__restrict from, int width) {
    FOR_EACH(j, width) to[j] += factor * from[j];
}

/* Make v a unit vector orthogonal to 1, and return the length that it had. */
DEVICE double normalise(const Work *work, double *v) {
    for (int pass = 0; pass < 2; pass++) /* twice, as in lanczos.py */
        add_multiple(v, -dot(v, work->ones, work->width) / work->size, work->ones, work->width);
    const double length = sqrt(dot(v, v, work->width)), inverse = 1 / (length + work->given->guard);
    FOR_EACH(j, work->width) v[j] *= inverse;
    return length;
}

/* The recurrence's step number j, from 0. Returns alpha + beta, which is about the operator's norm. */
DEVICE double lanczos_step(const Work *work, int j) {
    const int width = work->width;
    double *v = work->basis + j * width, *w = v + width;
    apply(work, j, v, work->images + j * width, w);
    if (j > 0) add_multiple(w, -work->beta[j - 1], v - width, width);
    const double alpha = dot(w, v, width);
    add_multiple(w, -alpha, v, width);
    const double beta = normalise(work, w);
    if (IS_LEADER) work->alpha[j] = alpha, work->beta[j] = beta;
    BARRIER();
    return alpha + beta;
}

/* How many Ritz values lie below x, by Sturm's count. *slope is p'/p for their polynomial p. */
DEVICE int count_below(const Work *work, int steps, double x, double *slope) {
    int count = 0;
    double inverse_pivot = 0, growth = 0; /* growth is the pivot's derivative over the pivot */
    *slope = 0;
    for (int j = 0; j < steps; j++) {
        const double coupling = j ? work->beta[j - 1] * work->beta[j - 1] * inverse_pivot : 0;
        const double pivot = work->alpha[j] - x - coupling;
        inverse_pivot = 1 / (pivot == 0 ? -work->given->guard : pivot);
        growth = (coupling * growth - 1) * inverse_pivot;
        *slope += growth;
        count += pivot <= 0;
    }
    return count;
}

/* The Ritz value of this rank: bisection until it is alone in the bracket, and then Newton's steps. */
DEVICE double ritz_value(const Work *work, int steps, int rank, double scale) {
    double low = -ROUNDING * steps * scale, high = 2 * scale, x = scale / 4, slope;
    int below_low = 0, below_high = steps;
    for (int sweep = 0; sweep < MOST_SWEEPS && high - low > ROUNDING * scale / 16; sweep++) {
        const int below = count_below(work, steps, x, &slope);
        if (below > rank)
            high = x, below_high = below;
        else
            low = x, below_low = below;
        const double next = x - 1 / slope;
        const int is_usable = below_high - below_low == 1 && low <= next && next <= high;
        if (is_usable && fabs(next - x) <= ROUNDING * scale) return next;
        const double between = high > STRIDE * STRIDE * fabs(low) ? high / STRIDE : (low + high) / 2;
        x = is_usable ? next : between;
    }
    return x;
}

/* The Ritz vector of this value goes to work->mix. Returns its residual.
 * The recurrence satisfies every row but the first, whose defect counts towards the residual. */
DEVICE double ritz_vector(const Work *work, int steps, double value) {
    const double *alpha = work->alpha, *beta = work->beta;
    double *mix = work->mix, square = 1;
    mix[steps] = 0;
    mix[steps - 1] = 1;
    for (int j = steps - 1; j > 0; j--) {
        mix[j - 1] = ((value - alpha[j]) * mix[j] - beta[j] * mix[j + 1]) / beta[j - 1];
        square += mix[j - 1] * mix[j - 1];
    }
    const double inverse_length = 1 / sqrt(square);
    for (int j = 0; j < steps; j++) mix[j] *= inverse_length;
    return fabs(beta[steps - 1] * mix[steps - 1]) + fabs((alpha[0] - value) * mix[0] + beta[0] * mix[1]);
}

DEVICE Ritz smallest_pair(const Work *work, int steps, double scale) {
    BARRIER();
    if (IS_LEADER) {
        Ritz *ritz = work->ritz;
        ritz->first = ritz_value(work, steps, 0, scale);
        ritz->residual = ritz_vector(work, steps, ritz->first);
        ritz->second = steps > 1 ? ritz->first : 2 * ASIDE;
        /* With a larger residual the error bound is above 1, whatever the next value is. */
        if (steps > 1 && ritz->residual < ritz->first) {
            ritz->second = ritz_value(work, steps, 1, scale);
            ritz->second -= ritz_vector(work, steps, ritz->second);
            ritz_vector(work, steps, ritz->first);
        }
    }
    BARRIER();
    return *work->ritz;
}

/* Whether Cholesky's method succeeds on `factor`, of which it reads the upper triangle. */
DEVICE int is_positive_definite(const Work *work) {
    const int width = work->width;
    double *factor = work->factor;
    BARRIER();
    for (int i = 0; i < work->size; i++) {
        FOR_EACH(k, i) work->x[k] = -factor[k * width + i] / factor[k * width + k];
        add_rows(factor + i * width, work->x, factor, i, i / PAD * PAD, width);
        if (!(factor[i * width + i] > 0)) return 0;
    }
    return 1;
}

DEVICE void add_to_diagonal(const Work *work, double amount) {
    BARRIER();
    FOR_EACH(j, work->size) work->factor[j * work->width + j] += amount;
}

/* For a unit x orthogonal to 1, |(I - A)x| >= 1 - x'Sx, where S = (A + A')/2. So sigma > limit if the
 * Frobenius norm of S without its part along 1 is below 1 - limit, or else if (1 - limit)I - S + cJ/m is
 * positive definite for some c. */
DEVICE int is_leaf_by_symmetric_part(const Work *work, double limit) {
    const int size = work->size, width = work->width;
    const double room = 1 - limit - work->given->margin;
    if (room <= 0) return 0;
    symmetric_part(work);
    FOR_EACH(j, width) work->x[j] = 0;
    add_rows(work->x, work->ones, work->factor, size, 0, width);
    const double mean = dot(work->x, work->ones, width) / size;
    const double along_ones = 2 * dot(work->x, work->x, width) / size - mean * mean;
    if (dot(work->factor, work->factor, size * width) * (1 + work->given->margin) - along_ones < room * room) return 1;
    for (int i = 0; i < size; i++) FOR_EACH(j, size) work->factor[i * width + j] = ASIDE / size - work->factor[i * width + j];
    add_to_diagonal(work, room);
    return is_positive_definite(work);
}

/* sigma > limit exactly if L'L - limit^2 I + cJ/m is positive definite. This spoils `spare`. */
DEVICE int is_leaf_by_gram_matrix(const Work *work, double limit) {
    const int size = work->size, width = work->width;
    double *laplacian = work->spare, *lack = work->image;
    apply(work, 0, work->ones, lack, work->x);
    for (int i = 0; i < size; i++)
        FOR_EACH(j, width) laplacian[i * width + j] = j < size ? (i == j) - work->block[i * width + j] - lack[i] / size : 0;
    BARRIER();
    for (int i = 0; i < size; i++) {
        FOR_EACH(k, size) work->x[k] = laplacian[k * width + i];
        FOR_EACH(j, width) work->factor[i * width + j] = work->ones[j] * ASIDE / size;
        add_rows(work->factor + i * width, work->x, laplacian, size, i / PAD * PAD, width);
    }
    add_to_diagonal(work, -limit * limit - work->given->margin);
    return is_positive_definite(work);
}

/* The bound that Python will derive, which here only tells when to stop. */
DEVICE double expected_error(Ritz ritz, double rounding) {
    if (!(ritz.first > 0 && ritz.second > ritz.first)) return ENDLESS;
    const double stretch = sqrt(ritz.second / ritz.first) / (ritz.second - ritz.first);
    return (ritz.residual + rounding) * fmax(stretch, 1 / ritz.first);
}

/* Form the Ritz vector x, and Lx in work->image. */
DEVICE Estimate estimate_of(const Work *work, int steps, Ritz ritz, double rounding) {
    const int width = work->width;
    FOR_EACH(j, width) work->x[j] = work->image[j] = 0;
    add_rows(work->x, work->mix, work->basis, steps, 0, width);
    add_rows(work->image, work->mix, work->images, steps, 0, width);
    const double length = sqrt(dot(work->x, work->x, width)), image_length = sqrt(dot(work->image, work->image, width));
    const double least_entry = least_magnitude(work->image, work->size);
    const Estimate found = {ritz.first, ritz.second, ritz.residual, rounding, length, image_length, least_entry, 0};
    return found;
}

DEVICE Estimate without_vector(int is_leaf) {
    const Estimate found = {0, 0, 0, 0, 0, 0, 0, (double)is_leaf};
    return found;
}

/* Iterate on the gathered block until it is a proved leaf, u looks settled, or plainly neither will be. */
DEVICE Estimate examine(const Work *work, const double *start, double limit) {
    const Thresholds *given = work->given;
    const int size = work->size, screening = (int)fmin(given->screening_steps, size - 1.0);
    FOR_EACH(j, work->width) {
        work->ones[j] = j < size;
        work->basis[j] = j < size ? start[j] : 0;
    }
    normalise(work, work->basis);
    double scale = 0, target = given->accuracy, slope;
    for (int steps = 1, check = 2 * (int)given->screening_steps;; steps++) {
        scale = fmax(scale, lanczos_step(work, steps - 1));
        int is_last = steps == (int)given->most_steps || work->beta[steps - 1] < given->breakdown;
        const int is_screened = steps == screening || (is_last && steps < screening);
        if (is_screened && count_below(work, steps, limit * limit, &slope) == 0 && is_leaf_by_symmetric_part(work, limit))
            return without_vector(1);
        if (steps < check && steps != size - 1 && !is_last) continue;

        const Ritz ritz = smallest_pair(work, steps, scale);
        const double rounding = given->rounding * (1 + scale), error = expected_error(ritz, rounding);
        is_last = is_last || ritz.residual < rounding;
        /* A value that stays above the limit needs a certificate, not a vector. */
        if (ritz.first - ritz.residual > limit * limit && (is_last || ritz.residual < SETTLED * ritz.first))
            return without_vector(is_leaf_by_gram_matrix(work, limit));
        if (error < target || is_last) {
            const Estimate found = estimate_of(work, steps, ritz, rounding);
            target = 0.99 * fmin(given->accuracy, found.least_entry / found.image_length);
            if (error < target || is_last) return found;
        }
        /* No earlier check could succeed. */
        const double steps_needed = log(fmin(error, 1.0) / fmax(target, ROUNDING)) / log((double)BEST_GAIN);
        check = steps + (int)fmax(1.0 + steps / 16, steps_needed);
    }
}

/* One node from its chain's matrix to its row of `estimates` and its stretch of `images`. */
DEVICE void examine_node(Work *work, const double *matrix, long long n, const long long *states, int size,
                         const double *start, double limit, Estimate *estimate, double *image) {
    work->size = size;
    work->width = padded(size);
    gather(work, matrix, n, states);
    const Estimate found = examine(work, start, limit);
    FOR_EACH(j, size) image[j] = found.length > 0 ? work->image[j] : 0;
    if (IS_LEADER) *estimate = found;
}

#ifndef ON_CPU
/* The nodes from `begin` to `end` of a level of `count`, at which the blocks take turns. `first` says where each
 * node begins in `states`, and in the images, which follow the estimates. */
extern "C" __global__ void __launch_bounds__(MOST_THREADS, 1)
    examine_nodes(long long begin, long long end, const double *stack, long long n, long long count,
                  const long long *sample, const long long *size,
                  const long long *first, const long long *states, const double *limits, const double *start,
                  long long widest, const double *thresholds, double *scratch, long long scratch_size,
                  double *estimates) {
    double *images = (double *)((Estimate *)estimates + count);
    Work work = work_in(scratch + blockIdx.x * scratch_size, (const Thresholds *)thresholds, (int)widest);
    for (long long node = begin + blockIdx.x; node < end; node += gridDim.x)
        examine_node(&work, stack + sample[node] * n * n, n, states + first[node], (int)size[node], start, limits[node],
                     (Estimate *)estimates + node, images + first[node]);
}
#endif
