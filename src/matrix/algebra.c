#include "matrix/algebra.h"

/* BLAS makes about this many multiplications in the time of one that is sorted into a row. */
static const double blas_advantage = 64;

/* Appends factor * row to the entries that a new sparse matrix has so far. */
static size_t append_row(star_matrix *target, size_t filled, const star_matrix *source,
                         size_t index, double complex factor) {
    const matrix_row row = matrix_row_at(source, index);
    for (size_t k = 0; k < row.count; k++) {
        const double complex value = matrix_row_value(&row, k);
        if (value == 0)
            continue;
        target->column_indices[filled] = (int32_t)matrix_row_column(&row, k);
        number_store(target->values, target->is_complex, filled++, number_product(factor, value));
    }
    return filled;
}

star_matrix *matrix_sum(size_t count, const scaled_matrix *terms, star_error *error) {
    size_t capacity = 0, filled = 0;
    bool is_complex = false;
    for (size_t k = 0; k < count; k++) {
        if (!terms[k].matrix)
            return NULL;
        capacity += terms[k].matrix->nonzeros;
        is_complex |= terms[k].matrix->is_complex || cimag(terms[k].factor) != 0;
    }
    const star_matrix *first = terms[0].matrix;
    star_matrix *sum = matrix_new_sparse(first->rows, first->columns, is_complex, capacity, error);
    for (size_t row = 0; sum && row < sum->rows; row++) {
        for (size_t k = 0; k < count; k++)
            filled = append_row(sum, filled, terms[k].matrix, row, terms[k].factor);
        sum->row_starts[row + 1] = (int64_t)filled;
    }
    return matrix_finish(sum, error);
}

star_matrix *matrix_adjoint(const star_matrix *matrix, star_error *error) {
    if (!matrix)
        return NULL;
    matrix_builder builder = {.rows = matrix->columns, .columns = matrix->rows};
    for (size_t i = 0; i < matrix->rows; i++) {
        const matrix_row row = matrix_row_at(matrix, i);
        for (size_t k = 0; k < row.count; k++)
            if (matrix_builder_add(&builder, matrix_row_column(&row, k), i,
                                   conj(matrix_row_value(&row, k)), error)) {
                matrix_builder_release(&builder);
                return NULL;
            }
    }
    return matrix_builder_finish(&builder, error);
}

void matrix_scatter(const star_matrix *matrix, bool is_complex, double *values) {
    for (size_t i = 0; i < matrix->rows; i++) {
        const matrix_row row = matrix_row_at(matrix, i);
        for (size_t k = 0; k < row.count; k++)
            number_store(values, is_complex, i * matrix->columns + matrix_row_column(&row, k),
                         matrix_row_value(&row, k));
    }
}

/* Not finished, so that it stays complex if asked to be. */
static star_matrix *dense_copy(const star_matrix *matrix, bool is_complex, star_error *error) {
    star_matrix *copy = matrix_new_dense(matrix->rows, matrix->columns, is_complex, error);
    if (copy) {
        matrix_scatter(matrix, is_complex, copy->values);
        copy->nonzeros = matrix->nonzeros;
    }
    return copy;
}

star_matrix *matrix_as_dense(const star_matrix *matrix, star_error *error) {
    if (!matrix || matrix->kind == MATRIX_DENSE)
        return matrix_retain(matrix);
    return dense_copy(matrix, matrix->is_complex, error);
}

static star_matrix *dense_product(const star_matrix *left, const star_matrix *right,
                                  star_error *error) {
    const bool is_complex = left->is_complex || right->is_complex;
    star_matrix *a = matrix_as_dense(left, error), *b = dense_copy(right, is_complex, error);
    star_matrix *product = a && b ? matrix_new_dense(a->rows, b->columns, is_complex, error) : NULL;
    if (product &&
        matrix_multiply_add(a, 1, b->columns, is_complex, b->values, product->values, error)) {
        star_matrix_free(product);
        product = NULL;
    }
    star_matrix_free(a);
    star_matrix_free(b);
    return matrix_finish(product, error);
}

star_matrix *matrix_product(const star_matrix *left, const star_matrix *right, star_error *error) {
    if (!left || !right)
        return NULL;
    size_t capacity = 0, filled = 0;
    for (size_t i = 0; i < left->rows; i++) {
        const matrix_row row = matrix_row_at(left, i);
        for (size_t k = 0; k < row.count; k++)
            capacity += matrix_row_at(right, matrix_row_column(&row, k)).count;
    }
    const double entries = (double)(left->rows * right->columns);
    if ((double)capacity > entries * (1 + (double)left->columns / blas_advantage))
        return dense_product(left, right, error);
    star_matrix *product = matrix_new_sparse(
        left->rows, right->columns, left->is_complex || right->is_complex, capacity, error);
    for (size_t i = 0; product && i < left->rows; i++) {
        const matrix_row row = matrix_row_at(left, i);
        for (size_t k = 0; k < row.count; k++)
            filled = append_row(product, filled, right, matrix_row_column(&row, k),
                                matrix_row_value(&row, k));
        product->row_starts[i + 1] = (int64_t)filled;
    }
    return matrix_finish(product, error);
}
