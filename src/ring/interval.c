/* The paper's solve on one interval at a fixed size, and its two repairs. */
#include "base/dense.h"
#include "legendre/operators.h"
#include "matrix/matrix.h"
#include "ring/coefficients.h"

#include <math.h>

typedef struct interval_solve {
    star_truncation truncation;
    size_t size;
    matrix_shape shape; /* of the state */
    double complex *initial;
    double complex *unknowns; /* [column][degree][row], as LAPACK wants them */
} interval_solve;

static double basis_at_start(size_t degree) {
    return (degree % 2 ? -1 : 1) * sqrt(2.0 * (double)degree + 1);
}

static double complex *unknown(const interval_solve *solve, size_t degree, size_t entry) {
    const matrix_shape shape = solve->shape;
    return solve->unknowns + (entry % shape.columns * solve->size + degree) * shape.rows +
           entry / shape.columns;
}

static size_t rows_kept(const interval_solve *solve, const star_coefficients *f) {
    if (solve->truncation != STAR_TRUNCATION_ZEROED_ROWS)
        return solve->size;
    return solve->size > f->width ? solve->size - f->width : 0;
}

/* Adds m phi(0), times the initial state if asked, to the first `kept` degrees. Over whole rows of
 * the matrix of f(t) Theta, m phi(0) gives the coefficients of f. */
static void add_column(const interval_solve *solve, const band *m, size_t kept,
                       bool times_initial) {
    const size_t columns = solve->shape.columns;
    for (size_t k = 0; k < kept; k++)
        for (size_t entry = 0; entry < m->rows * m->columns; entry++) {
            double complex sum = 0;
            for (size_t l = band_first(m, k); l < band_end(m, k); l++)
                sum += basis_at_start(l) * band_block(m, k, l)[entry];
            if (!times_initial)
                *unknown(solve, k, entry) += sum;
            for (size_t j = 0; times_initial && j < columns; j++)
                *unknown(solve, k, entry / m->columns * columns + j) +=
                    sum * solve->initial[entry % m->columns * columns + j];
        }
}

static void solve_system(ring_work *work, const interval_solve *solve, const star_coefficients *a,
                         const star_coefficients *b) {
    const size_t size = solve->size, entries = solve->shape.rows * solve->shape.columns;
    const bool is_out = solve->truncation == STAR_TRUNCATION_DELTA_OUT;
    band m = b ? coefficients_band(work, b, size + (is_out ? b->width : 0)) : (band){0};
    if (b && !work_failed(work)) {
        m.size = size + (is_out ? b->width : 0);
        add_column(solve, &m, rows_kept(solve, b), false);
    }
    m = coefficients_band(work, a, size + (is_out ? a->width : 0));
    const double n = (double)solve->shape.rows;
    if (!work_may_hold(work, 6 * (double)size * n * n * ((double)m.width + 1)))
        return;
    if (is_out)
        add_column(solve, &m, size, true);
    for (size_t k = 0; !is_out && k < size * entries; k++)
        *unknown(solve, k / entries, k % entries) +=
            basis_at_start(k / entries) * solve->initial[k % entries];
    if (!band_solve(&m, size, rows_kept(solve, a), solve->shape.columns, solve->unknowns,
                    &work->pool) &&
        work_check(work, &work->pool))
        WORK_FAIL(work, STAR_NOT_INVERTIBLE, "I - A is singular at size %zu", size);
}

/* u = T y, plus the initial state if delta was taken out. */
static const expansion *integrate_unknowns(ring_work *work, const interval_solve *solve) {
    const size_t size = solve->size, entries = solve->shape.rows * solve->shape.columns;
    const bool is_out = solve->truncation == STAR_TRUNCATION_DELTA_OUT;
    const size_t terms = is_out ? size + 1 : size - (solve->truncation != STAR_TRUNCATION_PRINTED);
    expansion *u = expansion_new(work, (expansion){.shape = solve->shape, .terms = size + 1});
    for (size_t index = 0; u && index < terms * entries; index++) {
        const size_t k = index / entries, entry = index % entries;
        double complex sum = is_out && !k ? solve->initial[entry] : 0;
        for (size_t l = k ? k - 1 : 0; l <= k + 1 && l < size; l++)
            sum += theta_entry(k, l) * *unknown(solve, l, entry);
        u->copies[VALUE][index * shape_parts(u->shape)] = creal(sum);
        if (u->shape.is_complex)
            u->copies[VALUE][2 * index + 1] = cimag(sum);
    }
    if (u && !isfinite(dense_largest(expansion_doubles(u), u->copies[VALUE])))
        WORK_FAIL(work, STAR_OVERFLOW, "overflow: the solution exceeds the range of a double");
    return u;
}

static star_status check_system(const star_coefficients *a, const star_coefficients *b,
                                const star_matrix *initial, star_field field, star_error *error) {
    TRY(ring_match(&a->ring, b ? &b->ring : &a->ring, error));
    if (a->shape.rows != initial->rows || a->shape.columns != initial->rows)
        return FAIL(error, STAR_INVALID, "A is %zu by %zu, but the state has %zu rows",
                    a->shape.rows, a->shape.columns, initial->rows);
    if (b && (b->shape.rows != initial->rows || b->shape.columns != initial->columns))
        return FAIL(error, STAR_INVALID, "B is %zu by %zu, but the state is %zu by %zu",
                    b->shape.rows, b->shape.columns, initial->rows, initial->columns);
    if (!a->is_banded || (b && !b->is_banded))
        return FAIL(error, STAR_INVALID, "A and B must be banded, so they may hold no resolvent");
    if (field != STAR_COMPLEX &&
        (a->shape.is_complex || initial->is_complex || (b && b->shape.is_complex)))
        return FAIL(error, STAR_INVALID, "the solution is complex, but the field is real");
    return STAR_OK;
}

star_status star_coefficients_solve(const star_coefficients *a, const star_coefficients *b,
                                    const star_matrix *initial, size_t size,
                                    star_truncation truncation, size_t count, const double *times,
                                    star_field field, double *values, star_error *error) {
    if (!a || !initial)
        return fail_missing(error, a ? "initial state" : "coefficient matrix");
    if (count && (!times || !values))
        return fail_missing(error, "array of times or values");
    if ((unsigned)truncation > STAR_TRUNCATION_DELTA_OUT)
        return FAIL(error, STAR_INVALID, "there is no truncation number %d", (int)truncation);
    TRY(check_system(a, b, initial, field, error));
    ring_work work = {.ring = &a->ring};
    interval_solve solve = {truncation, size,
                            .shape = {initial->rows, initial->columns, field == STAR_COMPLEX}};
    const size_t entries = initial->rows * initial->columns;
    const expansion *start = expansion_of_matrix(&work, initial);
    if (!coefficients_check_size(&work, size) ||
        !work_may_hold(&work, 2 * (double)size * (double)entries))
        return work_finish(&work, error);
    solve.initial = arena_zeroed(&work.pool, entries, sizeof *solve.initial);
    solve.unknowns = arena_zeroed(&work.pool, size * entries, sizeof *solve.unknowns);
    double *x = arena_raw(&work.pool, count, sizeof *x);
    for (size_t k = 0; work_check(&work, &work.pool) && k < count; k++)
        ring_position(&a->ring, "t", times[k], x + k, &work.failure);
    for (size_t k = 0; start && !work_failed(&work) && k < entries; k++) {
        const double *value = start->copies[VALUE] + k * shape_parts(start->shape);
        solve.initial[k] = CMPLX(value[0], start->shape.is_complex ? value[1] : 0);
    }
    if (!work_failed(&work))
        solve_system(&work, &solve, a, b);
    const expansion *u = integrate_unknowns(&work, &solve);
    if (u)
        expansion_at(&work, u, VALUE, count, x, NULL, values);
    return work_finish(&work, error);
}
