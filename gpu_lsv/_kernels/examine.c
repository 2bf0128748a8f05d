/* Examines nodes one at a time, for NumPy stacks: the Lanczos run of lanczos.py, or a proof of a leaf.
 *
 * Array calls must stream every matrix of a stack twice a step. Here a node's block stays in the
 * cache for its whole run, and each row serves both products while it is loaded. Of a run the
 * kernel only reports numbers: Python derives the error bound from them, and decides.
 */
#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "kernels.h"

#define BISECTIONS 58   /* enough to halve three times the norm down to a rounding */
#define BEST_GAIN 20    /* a step seldom shrinks the error by a larger factor */
#define SETTLED 0.01    /* a Ritz value with a residual below this share of it will not fall far */
#define PAD 8           /* rows and columns are filled up with zeros to a multiple of this */

/* Sums are taken in a fixed order, so a node's answer does not depend on its neighbours. Wider
 * vectors gain nothing with AVX-512, and spill without it. */
typedef double Lanes __attribute__((vector_size(32), may_alias));
#define LANES 4
#define SUM(x) (((x)[0] + (x)[1]) + ((x)[2] + (x)[3]))

typedef struct {
    Thresholds thresholds;
    int size, width;        /* of the node, and with its padding */
    double *block, *factor; /* A, and room for a Cholesky factor: width x width */
    double *basis, *images; /* the vectors v and Lv, one a row */
    double *alpha, *beta, *mix, *ones, *x;
} Work;

INLINE double dot(const double *a, const double *b, int width) {
    Lanes even = {0}, odd = {0};
    for (int j = 0; j < width / LANES; j += 2) {
        even += ((const Lanes *)a)[j] * ((const Lanes *)b)[j];
        odd += ((const Lanes *)a)[j + 1] * ((const Lanes *)b)[j + 1];
    }
    even += odd;
    return SUM(even);
}

INLINE void add_multiple(double *restrict to, double factor, const double *restrict from, int width) {
    for (int j = 0; j < width; j++) to[j] += factor * from[j];
}

/* Make v a unit vector orthogonal to 1, and return the length that it had. */
INLINE double normalise(const Work *work, double *v) {
    const int size = work->size, width = work->width;
    const double *ones = work->ones;
    for (int pass = 0; pass < 2; pass++) /* twice, as in lanczos.py */
        add_multiple(v, -dot(v, ones, width) / size, ones, width);
    double length = sqrt(dot(v, v, width)), inverse = 1 / (length + work->thresholds.guard);
    for (int j = 0; j < width; j++) v[j] *= inverse;
    return length;
}

/* image = (I - A)v and w = (I - A)'image, in one pass over A. */
INLINE void apply(const double *block, const double *v, double *image, double *w, int width) {
    const int count = width / LANES;
    memset(w, 0, width * sizeof(double));
    for (int i = 0; i < width; i += PAD) {
        const Lanes *rows = (const Lanes *)(block + (size_t)i * width);
        Lanes sums[PAD] = {{0}};
        double y[PAD];
        for (int j = 0; j < count; j++)
            for (int r = 0; r < PAD; r++) sums[r] += rows[r * count + j] * ((const Lanes *)v)[j];
        for (int r = 0; r < PAD; r++) image[i + r] = y[r] = v[i + r] - SUM(sums[r]);
        for (int j = 0; j < count; j++) {
            Lanes total = ((Lanes *)w)[j];
            for (int r = 0; r < PAD; r++) total -= rows[r * count + j] * y[r];
            ((Lanes *)w)[j] = total;
        }
    }
    add_multiple(w, 1, image, width);
}

/* How many eigenvalues of the projected matrix lie below x, by Sturm's count. */
INLINE int count_below(const Work *work, int steps, double x) {
    int count = 0;
    double pivot = 1;
    for (int j = 0; j < steps; j++) {
        pivot = work->alpha[j] - x - (j ? work->beta[j - 1] * work->beta[j - 1] / pivot : 0);
        if (pivot == 0) pivot = -DBL_MIN;
        count += pivot < 0;
    }
    return count;
}

/* The Ritz value of this rank. Its unit vector goes to work->mix, and its residual to *residual.
 * The recurrence satisfies every row but the first, whose defect counts towards the residual. */
INLINE double ritz_pair(Work *work, int steps, int rank, double scale, double *residual) {
    const double *alpha = work->alpha, *beta = work->beta;
    double low = -scale, high = 2 * scale, *mix = work->mix, square = 1;
    for (int i = 0; i < BISECTIONS; i++) {
        double middle = (low + high) / 2;
        *(count_below(work, steps, middle) > rank ? &high : &low) = middle;
    }
    mix[steps] = 0;
    mix[steps - 1] = 1;
    for (int j = steps - 1; j > 0; j--) {
        mix[j - 1] = ((low - alpha[j]) * mix[j] - beta[j] * mix[j + 1]) / beta[j - 1];
        square += mix[j - 1] * mix[j - 1];
    }
    for (int j = 0; j < steps; j++) mix[j] /= sqrt(square);
    *residual = fabs(beta[steps - 1] * mix[steps - 1]) + fabs((alpha[0] - low) * mix[0] + beta[0] * mix[1]);
    return low;
}

/* For a unit x orthogonal to 1, |(I - A)x| >= 1 - x'Ax. So sigma > limit if Cholesky's method succeeds
 * on (1 - limit)I - (A + A')/2 + cJ/m, for any c. */
INLINE int proves_leaf(Work *work, double limit) {
    const int size = work->size, width = work->width;
    for (int i = 0; i < size; i++) {
        double *row = work->factor + (size_t)i * width;
        const int from = i / PAD * PAD;
        for (int j = from; j < width; j++)
            row[j] = work->ones[j] * 8 / size - (work->block[(size_t)i * width + j] + work->block[(size_t)j * width + i]) / 2;
        row[i] += 1 - limit - work->thresholds.margin;
        /* Subtract the rows above, a cache line at a time. x holds their multiples, and then 1 / their pivots. */
        for (int k = 0; k < i; k++) work->x[k] = work->factor[(size_t)k * width + i] * work->x[width + k];
        for (int j = from; j < width; j += PAD) {
            Lanes *part = (Lanes *)(row + j), low = part[0], high = part[1];
            for (int k = 0; k < i; k++) {
                const Lanes *above = (const Lanes *)(work->factor + (size_t)k * width + j);
                low -= work->x[k] * above[0];
                high -= work->x[k] * above[1];
            }
            part[0] = low;
            part[1] = high;
        }
        if (!(row[i] > 0)) return 0;
        work->x[width + i] = 1 / row[i];
    }
    return 1;
}

/* Iterate on the block in `work` until it is a proved leaf, u looks settled, or plainly neither will be. */
FOR_THIS_CPU static void examine(Work *work, const double *start, double limit, Estimate *found, double *u) {
    const int size = work->size, width = work->width;
    const Thresholds *given = &work->thresholds;
    const int screening = size > given->screening_steps ? given->screening_steps : size - 1;
    double *ones = work->ones;
    for (int j = 0; j < width; j++) {
        ones[j] = j < size;
        work->basis[j] = j < size ? start[j] : 0;
    }
    normalise(work, work->basis);
    double scale = 0, target = given->accuracy;
    for (int steps = 1, check = 2 * given->screening_steps;; steps++) {
        double *v = work->basis + (size_t)(steps - 1) * width, *w = v + width;
        apply(work->block, v, work->images + (size_t)(steps - 1) * width, w, width);
        if (steps > 1) add_multiple(w, -work->beta[steps - 2], v - width, width);
        double alpha = work->alpha[steps - 1] = dot(w, v, width);
        add_multiple(w, -alpha, v, width);
        double beta = work->beta[steps - 1] = normalise(work, w);
        scale = fmax(scale, alpha + beta);
        int last = steps == given->most_steps || beta < given->breakdown;
        if ((steps == screening || (last && steps < screening)) && count_below(work, steps, limit * limit) == 0)
            if ((found->is_leaf = proves_leaf(work, limit))) return;
        if (steps < check && steps != size - 1 && !last) continue;

        double residual, unsettled = 0;
        double second = steps > 1 ? ritz_pair(work, steps, 1, scale, &unsettled) - unsettled : 16;
        double first = ritz_pair(work, steps, 0, scale, &residual), rounding = given->rounding * (1 + scale);
        double error = (residual + rounding) * fmax(sqrt(second / first) / (second - first), 1 / first);
        if (!(first > 0 && second > first)) error = INFINITY;
        last = last || residual < rounding;
        /* A value that stays above the limit needs a certificate, not a vector. */
        if (first - residual > limit * limit && residual < SETTLED * first) {
            *found = (Estimate){.first = first};
            return;
        }
        if (error < target || last) {
            double *image = work->x + width, smallest = INFINITY;
            memset(work->x, 0, 2 * width * sizeof(double));
            for (int j = 0; j < steps; j++) {
                add_multiple(work->x, work->mix[j], work->basis + (size_t)j * width, width);
                add_multiple(image, work->mix[j], work->images + (size_t)j * width, width);
            }
            for (int j = 0; j < size; j++) smallest = fmin(smallest, fabs(u[j] = image[j]));
            double length = sqrt(dot(work->x, work->x, width)), image_length = sqrt(dot(image, image, width));
            *found = (Estimate){first, second, residual, rounding, length, image_length, 0};
            target = 0.99 * fmin(given->accuracy, smallest / image_length);
            if (error < target || last) return;
        }
        /* No earlier check could succeed. */
        check = steps + (int)fmax(1 + steps / 16, log(fmin(error, 1) / fmax(target, 1e-16)) / log(BEST_GAIN));
    }
}

static void gather(double *block, const double *matrix, ptrdiff_t n, const int64_t *states, int size, int width) {
    for (int i = 0; i < size; i++) {
        const double *from = matrix + states[i] * n;
        double *to = block + (size_t)i * width;
        if (size == n)
            memcpy(to, from, n * sizeof(double));
        else
            for (int j = 0; j < size; j++) to[j] = from[states[j]];
        memset(to + size, 0, (width - size) * sizeof(double));
    }
    memset(block + (size_t)size * width, 0, (size_t)(width - size) * width * sizeof(double));
}

static int padded(ptrdiff_t size) { return (int)(size + PAD - 1) / PAD * PAD; }

int examine_nodes(const double *stack, ptrdiff_t n, Nodes nodes, const double *limits, const double *start,
                  ptrdiff_t row, Thresholds given, Estimate *estimates, double *images) {
    const size_t most = given.most_steps, widest = padded(row), short_length = padded(most + 1);
    double *memory = aligned_alloc(64, 8 * (widest * (2 * widest + 2 * most + 4) + 3 * short_length));
    if (!memory) return 0;
    Work work = {.thresholds = given, .block = memory, .factor = memory + widest * widest};
    work.basis = work.factor + widest * widest;
    work.images = work.basis + widest * (most + 1);
    work.x = work.images + widest * most;
    work.ones = work.x + 2 * widest;
    work.alpha = work.ones + widest;
    work.beta = work.alpha + short_length;
    work.mix = work.beta + short_length;
    const int64_t *members = nodes.states;
    for (ptrdiff_t node = 0; node < nodes.count; node++) {
        work.size = (int)nodes.size[node];
        work.width = padded(work.size);
        gather(work.block, stack + nodes.sample[node] * n * n, n, members, work.size, work.width);
        examine(&work, start, limits[node], estimates + node, images + node * row);
        members += work.size;
    }
    free(memory);
    return 1;
}
