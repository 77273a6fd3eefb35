/* Making, inspecting and freeing the public elements. */
#include "matrix/matrix.h"
#include "ring/element.h"

#include <math.h>

enum { MOST_ROWS = 4096 }; /* keeps every count of entries far within range */

bool element_begin(ring_work *work, const star_element *f, const star_element *g,
                   star_error *error) {
    if (!f || !g) {
        fail_missing(error, "element");
        return false;
    }
    *work = (ring_work){.ring = &f->ring, .dropped = fmax(f->dropped, g->dropped)};
    return ring_match(&f->ring, &g->ring, error) == STAR_OK;
}

void element_require_square(ring_work *work, element f, const char *operation) {
    if (f.shape.rows != f.shape.columns)
        WORK_FAIL(work, STAR_INVALID, "%s needs a square matrix, not %zu by %zu", operation,
                  f.shape.rows, f.shape.columns);
}

static double relative_error(element f, double scale) {
    double error = f.kernel ? f.kernel->error : 0;
    for (size_t j = 0; j < f.count; j++)
        error = fmax(error, f.deltas[j] ? f.deltas[j]->error : 0);
    return error > 0 ? error / fmax(fmax(element_size(f), scale), error) : 0;
}

star_element *element_finish(ring_work *work, element f, double scale, star_error *error) {
    star_element *result = work_failed(work) ? NULL : allocate(1, sizeof *result, &work->failure);
    if (result) {
        *result = (star_element){
            *work->ring, {0}, f, work->dropped, fmax(relative_error(f, scale), work->dropped)};
        element *kept = &result->value;
        kept->deltas = (const expansion **)arena_raw(&result->pool, f.count, sizeof(void *));
        kept->kernel = expansion_copy(work, &result->pool, f.kernel);
        for (size_t j = 0; work_check(work, &result->pool) && j < f.count; j++)
            kept->deltas[j] = expansion_copy(work, &result->pool, f.deltas[j]);
    }
    if (work_finish(work, error) != STAR_OK || !result) {
        star_element_free(result);
        return NULL;
    }
    if (result->estimate > result->ring.options.rtol)
        error_set(error, STAR_INACCURATE, "the estimated error, %.2g, is above rtol = %g",
                  result->estimate, result->ring.options.rtol);
    return result;
}

void star_element_free(star_element *f) {
    if (f)
        arena_release(&f->pool);
    free(f);
}

static matrix_shape scalar_shape(const star_kernel *kernel) {
    return (matrix_shape){1, 1, kernel && kernel_is_complex(kernel)};
}

star_element *star_element_theta(const star_ring *ring, const star_kernel *kernel,
                                 star_error *error) {
    ring_work work;
    if (!work_begin(&work, ring, error))
        return NULL;
    const expansion *k =
        expansion_scale(&work, expansion_of_kernel(&work, kernel), ring_length(ring));
    return element_finish(&work, (element){.shape = scalar_shape(kernel), .kernel = k}, 0, error);
}

/* d(t,s) delta^(n) takes u to the n-th s-derivative of d(t,s) u(s) at s = t. By Leibniz's rule,
 * a_j is binomial(n, j) times the s-derivative of d of order n - j on the diagonal. A d of one
 * variable is differentiated as a series, which loses fewer digits. */
star_element *star_element_delta(const star_ring *ring, size_t order, const star_kernel *kernel,
                                 star_error *error) {
    ring_work work;
    if (!work_begin(&work, ring, error))
        return NULL;
    const element f =
        element_new(&work, scalar_shape(kernel), order < SIZE_MAX ? order + 1 : order);
    const bool varies = order && kernel && kernel_uses_s(kernel);
    const expansion *d = NULL;
    double factor = pow(ring_length(ring), -(double)order);
    if (f.count && !isnormal(factor))
        WORK_FAIL(&work, STAR_OVERFLOW,
                  "overflow: a delta of order %zu on an interval of length %g is out of range",
                  order, ring_length(ring));
    if (f.count)
        f.deltas[order] = expansion_scale(&work, d = expansion_of_diagonal(&work, kernel), factor);
    if (varies && kernel_uses_t(kernel))
        d = expansion_of_kernel(&work, kernel);
    for (size_t j = order; varies && d && f.count && j-- > 0;) {
        d = expansion_derivative(&work, d, IN_S);
        factor *= (double)(j + 1) / (double)(order - j);
        f.deltas[j] =
            expansion_scale(&work, d && d->on_triangle ? expansion_diagonal(&work, d) : d, factor);
    }
    return element_finish(&work, element_trim(&work, f, 0), 0, error);
}

static bool check_shape(ring_work *work, size_t rows, size_t columns) {
    if (!rows || !columns)
        WORK_FAIL(work, STAR_INVALID, "a matrix of elements needs at least one row and column");
    if (rows > MOST_ROWS || columns > MOST_ROWS)
        WORK_FAIL(work, STAR_TOO_LARGE, "a matrix of %zu by %zu elements exceeds the limit of %d",
                  rows, columns, MOST_ROWS);
    return !work_failed(work);
}

star_element *star_element_zero(const star_ring *ring, size_t rows, size_t columns,
                                star_error *error) {
    ring_work work;
    if (!work_begin(&work, ring, error))
        return NULL;
    check_shape(&work, rows, columns);
    return element_finish(&work, (element){.shape = {rows, columns, false}}, 0, error);
}

star_element *star_element_identity(const star_ring *ring, size_t size, star_error *error) {
    ring_work work;
    if (!work_begin(&work, ring, error))
        return NULL;
    check_shape(&work, size, size);
    return element_finish(&work, element_unit(&work, (matrix_shape){size, size, false}, 0), 0,
                          error);
}

const expansion *expansion_of_matrix(ring_work *work, const star_matrix *matrix) {
    const matrix_shape shape = {matrix->rows, matrix->columns, matrix->is_complex};
    if (!check_shape(work, shape.rows, shape.columns))
        return NULL;
    star_matrix *stored = matrix_stored(matrix, &work->failure);
    expansion *e = expansion_new(work, (expansion){.shape = shape, .terms = 1});
    for (size_t i = 0; stored && e && i < shape.rows; i++) {
        const matrix_row row = matrix_row_at(stored, i);
        for (size_t k = 0; k < row.count * shape_parts(shape); k++) {
            const size_t entry = k / shape_parts(shape), part = k % shape_parts(shape);
            const size_t index =
                (i * shape.columns + matrix_row_column(&row, entry)) * shape_parts(shape) + part;
            const double complex value = matrix_row_value(&row, entry);
            e->copies[VALUE][index] = e->copies[TWIN][index] = part ? cimag(value) : creal(value);
        }
    }
    star_matrix_free(stored);
    return expansion_settle(work, e);
}

star_element *star_element_constant(const star_ring *ring, const star_matrix *matrix,
                                    star_error *error) {
    ring_work work;
    if (!work_begin(&work, ring, error))
        return NULL;
    if (!matrix) {
        fail_missing(error, "matrix");
        return NULL;
    }
    const matrix_shape shape = {matrix->rows, matrix->columns, matrix->is_complex};
    return element_finish(
        &work, element_of_series(&work, shape, expansion_of_matrix(&work, matrix), 0), 0, error);
}

/* Joins blocks by halves, so that no entry is copied more than log2(count) times. */
static element join(ring_work *work, star_element *const *blocks, size_t stride, size_t rows,
                    size_t columns) {
    if (rows * columns == 1)
        return blocks[0]->value;
    const size_t down = rows > 1 ? rows / 2 : 0, across = rows > 1 ? 0 : columns / 2;
    const element a = join(work, blocks, stride, down ? down : 1, across ? across : columns);
    const element b =
        join(work, blocks + down * stride + across, stride, rows - down, columns - across);
    const size_t row = down ? a.shape.rows : 0, column = across ? a.shape.columns : 0;
    const matrix_shape shape = {row + b.shape.rows, column + b.shape.columns,
                                a.shape.is_complex || b.shape.is_complex};
    check_shape(work, shape.rows, shape.columns);
    return element_add(work, element_placed(work, a, shape, 0, 0), 1,
                       element_placed(work, b, shape, row, column));
}

star_element *star_element_blocks(size_t rows, size_t columns, star_element *const *blocks,
                                  star_error *error) {
    ring_work work = {0};
    double dropped = 0;
    if (!blocks) {
        fail_missing(error, "array of blocks");
        return NULL;
    }
    if (!check_shape(&work, rows, columns))
        return element_finish(&work, (element){0}, 0, error);
    for (size_t k = 0; k < rows * columns && !work_failed(&work); k++) {
        if (!element_begin(&work, blocks[0], blocks[k], error))
            return NULL;
        dropped = fmax(dropped, work.dropped);
        const matrix_shape shape = blocks[k]->value.shape;
        const size_t height = blocks[k - k % columns]->value.shape.rows;
        const size_t width = blocks[k % columns]->value.shape.columns;
        if (shape.rows != height || shape.columns != width)
            WORK_FAIL(&work, STAR_INVALID,
                      "block (%zu, %zu) is %zu by %zu, but its row and column need %zu by %zu",
                      k / columns, k % columns, shape.rows, shape.columns, height, width);
    }
    work.dropped = dropped;
    const element f =
        work_failed(&work) ? (element){0} : join(&work, blocks, columns, rows, columns);
    return element_finish(&work, f, 0, error);
}

size_t star_element_rows(const star_element *f) {
    return f ? f->value.shape.rows : 0;
}

size_t star_element_columns(const star_element *f) {
    return f ? f->value.shape.columns : 0;
}

star_field star_element_field(const star_element *f) {
    return f && f->value.shape.is_complex ? STAR_COMPLEX : STAR_REAL;
}

int star_element_order(const star_element *f) {
    return f ? (int)f->value.count - 1 : -1;
}

int star_element_degree(const star_element *f) {
    const expansion *k = f ? f->value.kernel : NULL;
    for (size_t terms = k ? k->terms : 0; terms > 0; terms--)
        if (expansion_level(k, VALUE, terms - 1, 0, shape_width(k->shape)) > 0)
            return (int)(terms - 1 + k->valuation);
    return -1;
}

double star_element_error_estimate(const star_element *f) {
    return f ? f->estimate : NAN;
}
