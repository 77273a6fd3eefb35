/* Leading parts of coefficient matrices. */
#include "base/dense.h"
#include "legendre/operators.h"
#include "ring/coefficients.h"

#include <float.h>
#include <math.h>
#include <string.h>

enum {
    LARGEST_SIZE = 10000000,
    LARGEST_KERNEL_SIZE = 5000, /* of a kernel in t and s, whose cost is cubic */
    FIRST_PADDING = 16,         /* of a resolvent, beyond its bandwidth */
    LAST_PADDING = 2048,
};

bool coefficients_check_size(ring_work *work, size_t size) {
    if (!size)
        WORK_FAIL(work, STAR_INVALID, "the size must be at least 1");
    if (size > LARGEST_SIZE)
        WORK_FAIL(work, STAR_TOO_LARGE, "the size %zu exceeds the limit of %d", size, LARGEST_SIZE);
    return !work_failed(work);
}

static bool may_hold_band(ring_work *work, matrix_shape shape, size_t size, size_t width) {
    const double diagonals = 2 * fmin((double)width, (double)size) + 1;
    return work_may_hold(work, 2 * (double)size * diagonals * (double)(shape.rows * shape.columns));
}

static band new_band(ring_work *work, matrix_shape shape, size_t size, size_t width) {
    band m = {0};
    if (may_hold_band(work, shape, size, width))
        m = band_new(&work->pool, shape.rows, shape.columns, size, width);
    work_check(work, &work->pool);
    return m;
}

static band element_band(ring_work *work, const star_coefficients *f, size_t size) {
    const bool is_complex = f->shape.is_complex;
    if (f->kernel && size > LARGEST_KERNEL_SIZE)
        WORK_FAIL(
            work, STAR_TOO_LARGE,
            "the matrix of a kernel that depends on s is limited to size %d, padding included",
            LARGEST_KERNEL_SIZE);
    const band m = new_band(work, f->shape, size, f->width);
    if (f->multiplier && !work_failed(work))
        band_add_multiplier(&m, f->multiplier->terms, is_complex, f->multiplier->copies[VALUE],
                            &work->pool);
    if (f->profile && !work_failed(work))
        band_add_profile(&m, f->profile->terms, is_complex, f->profile->copies[VALUE], &work->pool);
    if (f->kernel && !work_failed(work))
        band_add_kernel(&m, f->kernel->terms, is_complex, f->kernel->copies[VALUE],
                        &work->ring->options, &work->failure);
    return m;
}

static double largest_entry(const band *m) {
    return dense_largest(2 * m->size * (2 * m->width + 1) * m->rows * m->columns,
                         (const double *)m->values);
}

static band inverse_band(ring_work *work, matrix_shape shape, const band *a) {
    const size_t n = shape.rows, order = a->size * n;
    const band m = new_band(work, shape, a->size, a->size);
    double complex *columns =
        work_failed(work) ? NULL : arena_zeroed(&work->pool, order * order, sizeof *columns);
    if (!work_check(work, &work->pool) || !columns)
        return m;
    for (size_t i = 0; i < order; i++)
        columns[i * (order + 1)] = 1;
    if (!band_solve(a, a->size, a->size, order, columns, &work->pool) &&
        work_check(work, &work->pool))
        WORK_FAIL(work, STAR_NOT_INVERTIBLE, "I - A is singular at size %zu", a->size);
    for (size_t j = 0; j < order; j++)
        for (size_t i = 0; i < order; i++)
            band_block(&m, i / n, j / n)[i % n * n + j % n] = columns[j * order + i];
    const double condition = largest_entry(&m) * (1 + largest_entry(a));
    work->dropped = fmax(work->dropped, DBL_EPSILON * condition);
    return m;
}

/* The expression with every matrix in it cut to this size. */
static band truncated(ring_work *work, const star_coefficients *f, size_t size) {
    if (f->kind == COEFFICIENTS_ELEMENT)
        return element_band(work, f, size);
    const band left = truncated(work, f->left, size);
    const band right = f->right ? truncated(work, f->right, size) : left;
    if (!work_check(work, &work->pool))
        return left;
    if (f->kind == COEFFICIENTS_RESOLVENT)
        return inverse_band(work, f->shape, &left);
    if (f->kind == COEFFICIENTS_PRODUCT)
        return may_hold_band(work, f->shape, size, left.width + right.width)
                   ? band_product(&work->pool, &left, &right)
                   : left;
    const band sum =
        new_band(work, f->shape, size, left.width > right.width ? left.width : right.width);
    if (!work_failed(work))
        band_add(&sum, f->factor, &left);
    if (!work_failed(work) && f->right)
        band_add(&sum, 1, &right);
    return sum;
}

/* Relative to the entries of a, unless those have cancelled to rounding errors. Both are full. */
static double leading_change(const band *a, const band *b, size_t size) {
    double change = 0, largest = DBL_MIN;
    for (size_t k = 0; k < size; k++)
        for (size_t j = 0; j < size * a->rows * a->columns; j++) {
            change = fmax(change, cabs(band_block(a, k, 0)[j] - band_block(b, k, 0)[j]));
            largest = fmax(largest, cabs(band_block(a, k, 0)[j]));
        }
    return change < 16 * DBL_EPSILON && largest < 64 * DBL_EPSILON ? 0 : change / largest;
}

/* A path through banded factors that starts and ends in the leading block cannot go further out
 * than half their bandwidths together. The entries of a resolvent decay away from the diagonal, so
 * it is padded until its leading block stands still. */
band coefficients_band(ring_work *work, const star_coefficients *f, size_t size) {
    if (!coefficients_check_size(work, size))
        return (band){0};
    size_t padding = f->kind == COEFFICIENTS_ELEMENT ? 0 : f->width / 2 + 1;
    padding += f->is_banded ? 0 : FIRST_PADDING;
    band m = truncated(work, f, size + padding);
    for (bool stands = f->is_banded; !stands && work_check(work, &work->pool);) {
        const band before = m;
        padding *= 2;
        work->dropped = 0;
        m = truncated(work, f, size + padding);
        if (!work_check(work, &work->pool))
            break;
        const double change = leading_change(&m, &before, size);
        stands = change <= fmax(work->ring->options.rtol, 16 * work->dropped);
        if (!stands && padding > LAST_PADDING / 2)
            WORK_FAIL(work, STAR_UNRESOLVED, "the inverse of I - A still changes at size %zu",
                      size + padding);
    }
    if (work_check(work, &work->pool) && !isfinite(largest_entry(&m)))
        WORK_FAIL(work, STAR_OVERFLOW, "overflow: the matrix exceeds the range of a double");
    return m;
}

static star_status finish_writing(ring_work *work, star_error *error) {
    if (work->dropped > fmax(work->ring->options.rtol, 64 * DBL_EPSILON))
        WORK_FAIL(work, STAR_INACCURATE,
                  "I - A is ill-conditioned: the estimated error, %.2g, is above rtol = %g",
                  work->dropped, work->ring->options.rtol);
    return work_finish(work, error);
}

static void store(matrix_shape shape, double *values, size_t index, double complex value) {
    values[index * shape_parts(shape)] = creal(value);
    if (shape.is_complex)
        values[2 * index + 1] = cimag(value);
}

static star_status write_entries(const star_coefficients *f, size_t size, bool by_diagonals,
                                 double *values, star_error *error) {
    if (!f || !values)
        return fail_missing(error, f ? "array of values" : "coefficient matrix");
    if (by_diagonals && !f->is_banded)
        return FAIL(error, STAR_INVALID, "a matrix with a resolvent in it is not banded");
    ring_work work = {.ring = &f->ring};
    const band m = coefficients_band(&work, f, size);
    const size_t length = by_diagonals ? 2 * f->width + 1 : size, columns = m.columns;
    if (!work_failed(&work))
        memset(values, 0, size * length * shape_width(f->shape) * sizeof *values);
    for (size_t k = 0; k < size && !work_failed(&work); k++)
        for (size_t l = band_first(&m, k); l < band_end(&m, k) && l < size; l++)
            for (size_t j = 0; j < m.rows * columns; j++)
                store(f->shape, values,
                      by_diagonals ? (j * size + k) * length + f->width + l - k
                                   : ((j / columns * size + k) * columns + j % columns) * size + l,
                      band_block(&m, k, l)[j]);
    return finish_writing(&work, error);
}

star_status star_coefficients_leading(const star_coefficients *f, size_t size, double *values,
                                      star_error *error) {
    return write_entries(f, size, false, values, error);
}

star_status star_coefficients_band(const star_coefficients *f, size_t size, double *values,
                                   star_error *error) {
    return write_entries(f, size, true, values, error);
}

star_status star_coefficients_evaluate(const star_coefficients *f, size_t size, size_t count,
                                       const double *t, const double *s, double *values,
                                       star_error *error) {
    if (!f || (count && (!t || !s || !values)))
        return fail_missing(error, f ? "array of times or values" : "coefficient matrix");
    ring_work work = {.ring = &f->ring};
    const band m = coefficients_band(&work, f, size);
    const size_t entries = f->shape.rows * f->shape.columns;
    double *phi = work_failed(&work) ? NULL : arena_raw(&work.pool, 2 * size, sizeof *phi);
    for (size_t point = 0; work_check(&work, &work.pool) && phi && point < count; point++) {
        double x[2];
        if (ring_position(&f->ring, "t", t[point], x, &work.failure) != STAR_OK ||
            ring_position(&f->ring, "s", s[point], x + 1, &work.failure) != STAR_OK ||
            !work_may_hold(&work, 0))
            break;
        series_basis(size, 2, x, phi);
        for (size_t j = 0; j < entries; j++) {
            double complex sum = 0;
            for (size_t k = 0; k < size; k++)
                for (size_t l = band_first(&m, k); l < band_end(&m, k) && l < size; l++)
                    sum += phi[2 * k] * phi[2 * l + 1] * band_block(&m, k, l)[j];
            store(f->shape, values, point * entries + j, sum / ring_length(&f->ring));
        }
    }
    return finish_writing(&work, error);
}
