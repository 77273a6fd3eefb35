/* New matrices from stored ones. Each function returns NULL on failure, and for a NULL matrix. */
#ifndef MATRIX_ALGEBRA_H
#define MATRIX_ALGEBRA_H

#include "matrix/matrix.h"

typedef struct scaled_matrix {
    star_matrix *matrix;
    double complex factor;
} scaled_matrix;

/* The sparse sum of at least one matrix, all of one shape. */
star_matrix *matrix_sum(size_t count, const scaled_matrix *terms, star_error *error);

/* The conjugate transpose, sparse. */
star_matrix *matrix_adjoint(const star_matrix *matrix, star_error *error);

/* Dense or sparse, whichever is quicker to form. */
star_matrix *matrix_product(const star_matrix *left, const star_matrix *right, star_error *error);

/* A new reference to a dense matrix with the same entries. */
star_matrix *matrix_as_dense(const star_matrix *matrix, star_error *error);

/* Writes the nonzeros into a zeroed array, which must be complex if the matrix is. */
void matrix_scatter(const star_matrix *matrix, bool is_complex, double *values);

#endif
