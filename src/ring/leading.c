/* Where a matrix function of t is singular, and its inverse where it is not. */
#include "base/dense.h"
#include "ring/fit.h"

#include <float.h>
#include <math.h>
#include <string.h>

/* A matrix within this many times its error of a singular one counts as singular. */
static const double SINGULAR_DISTANCE = 8;

enum { SEARCH_STEPS = 80 }; /* of the golden section, which reach the last bit of a position */

typedef struct inversion {
    ring_work *work;
    const expansion *series;
    double *matrix, *inverse;
    int *pivots;
} inversion;

static inversion inversion_new(ring_work *work, arena *pool, const expansion *series) {
    inversion i = {.work = work, .series = series};
    i.matrix = arena_raw(pool, shape_width(series->shape), sizeof(double));
    i.inverse = arena_raw(pool, shape_width(series->shape), sizeof(double));
    i.pivots = arena_raw(pool, series->shape.rows, sizeof(int));
    work_check(work, pool);
    return i;
}

static bool invert_at(const inversion *i, int copy, double x) {
    const matrix_shape shape = i->series->shape;
    expansion_at(i->work, i->series, copy, 1, &x, NULL, i->matrix);
    if (work_failed(i->work) ||
        !dense_factorize(shape.is_complex, shape.rows, i->matrix, i->pivots))
        return false;
    memset(i->inverse, 0, shape_width(shape) * sizeof(double));
    for (size_t k = 0; k < shape.rows; k++)
        i->inverse[k * (shape.rows + 1) * shape_parts(shape)] = 1;
    dense_solve(shape.is_complex, shape.rows, i->matrix, i->pivots, shape.rows, i->inverse,
                shape.rows);
    return true;
}

/* About how many times its error the matrix is from a singular one. An error E changes the
 * determinant by the trace of inverse * E, relatively, whatever the scales of rows and columns. */
static double distance_at(const inversion *i, double x) {
    const expansion *e = i->series;
    const size_t n = e->shape.rows, parts = shape_parts(e->shape);
    if (!invert_at(i, VALUE, x))
        return 0;
    double change = 0;
    for (size_t k = 0; k < n * n * parts; k++) {
        const size_t entry = k / parts, mirror = entry % n * n + entry / n;
        change += (e->errors[k] + 4 * DBL_EPSILON * e->sizes[k]) *
                  dense_largest(parts, i->inverse + mirror * parts);
    }
    return isfinite(change) ? 1 / change : 0;
}

/* The position of the least distance in [low, high], by golden section. */
static double closest_in(const inversion *i, double low, double high) {
    const double ratio = (sqrt(5) - 1) / 2;
    double a = high - ratio * (high - low), b = low + ratio * (high - low);
    double at_a = distance_at(i, a), at_b = distance_at(i, b);
    for (int step = 0; step < SEARCH_STEPS; step++)
        if (at_a <= at_b) {
            high = b, b = a, at_b = at_a;
            a = high - ratio * (high - low), at_a = distance_at(i, a);
        } else {
            low = a, a = b, at_a = at_b;
            b = low + ratio * (high - low), at_b = distance_at(i, b);
        }
    return a;
}

regularity expansion_regularity(ring_work *work, const expansion *series, double *position) {
    arena pool = {0};
    /* Four points for each root that the determinant can have. */
    const size_t count = 4 * (series->terms - 1) * series->shape.rows + 1;
    double *x = arena_raw(&pool, count, sizeof *x), *at = arena_raw(&pool, count, sizeof *at);
    const inversion i = inversion_new(work, &pool, series);
    regularity found = SINGULAR_EVERYWHERE;
    for (size_t k = 0; k < count && work_may_hold(work, 0); k++) {
        x[k] = k ? (1 - cos(M_PI * (double)k / (double)(count - 1))) / 2 : 0;
        at[k] = distance_at(&i, x[k]);
        if (at[k] > SINGULAR_DISTANCE)
            found = REGULAR;
    }
    for (size_t k = 0; k < count && found == REGULAR && !work_failed(work); k++) {
        const size_t left = k ? k - 1 : k, right = k + 1 < count ? k + 1 : k;
        if (at[k] > at[left] || at[k] > at[right])
            continue;
        /* Beside a root, the distance at least doubles from one point to the next. */
        const bool dips = 1.5 * at[k] < fmax(at[left], at[right]);
        *position = dips && at[k] > SINGULAR_DISTANCE ? closest_in(&i, x[left], x[right]) : x[k];
        if (distance_at(&i, *position) <= SINGULAR_DISTANCE)
            found = SINGULAR_SOMEWHERE;
    }
    arena_release(&pool);
    return found;
}

static void sample_reciprocal(ring_work *work, void *context, int copy, fit_grid *grid) {
    const expansion *const *series = context;
    const size_t width = shape_width((*series)->shape);
    const inversion i = inversion_new(work, grid->pool, *series);
    for (size_t k = 0; k < grid->rule.count && !work_failed(work); k++)
        if (invert_at(&i, copy, grid->rule.nodes[k]))
            memcpy(grid->values + k * width, i.inverse, width * sizeof(double));
        else
            WORK_FAIL(work, STAR_NOT_INVERTIBLE, "the leading coefficient vanishes at t = %.6g",
                      ring_time(work->ring, grid->rule.nodes[k]));
}

const expansion *expansion_reciprocal(ring_work *work, const expansion *series) {
    const fit_request request = {{.shape = series->shape, .terms = 2 * series->terms + 24},
                                 .exact = series->terms == 1,
                                 .name = "the inverse of the leading coefficient",
                                 .sample = sample_reciprocal,
                                 .context = (void *)&series};
    return expansion_fit(work, &request);
}
