/* Short ways to put test problems together. Each `add` frees the matrix that it is given. */
#ifndef PROBLEM_MAKING_H
#define PROBLEM_MAKING_H

#include "support/testing.h"

#include <stdbool.h>

#define MATRIX(rows, columns, ...) make_matrix((rows), (columns), (double complex[]){__VA_ARGS__})
#define PAULI_X MATRIX(2, 2, 0, 1, 1, 0)
#define PAULI_Y MATRIX(2, 2, 0, -I, I, 0)
#define PAULI_Z MATRIX(2, 2, 1, 0, 0, -1)
#define LOWERING MATRIX(2, 2, 0, 1, 0, 0)

/* Where a term goes; a number from 0 on stands for that collapse operator. */
enum { TO_A = -1, TO_B = -2 };

star_matrix *make_matrix(size_t rows, size_t columns, const double complex *values);
star_matrix *make_identity(size_t size);
/* Entries of size about 1. `values`, if not NULL, receives them. */
star_matrix *make_random(uint64_t *seed, size_t rows, size_t columns, bool hermitian,
                         double complex *values);

star_problem *make_problem(star_equation equation, double start, double end, star_matrix *initial);
void add_function(star_problem *problem, int where, star_matrix *matrix,
                  const star_function *coefficient);
void add_parametric(star_problem *problem, int where, star_matrix *matrix, const char *formula,
                    const star_parameters *parameters);
void add_formula(star_problem *problem, int where, star_matrix *matrix, const char *formula);
void add_observed(star_problem *problem, const char *name, star_matrix *matrix);

star_options *make_options(const char *name, double value);

/* Entry k of an array of either field. */
static inline double complex entry_of(const double *values, star_field field, size_t k) {
    return field == STAR_COMPLEX ? CMPLX(values[2 * k], values[2 * k + 1]) : values[k];
}

/* The 2-norm of got - wanted, relative to that of wanted. */
double relative_distance(size_t count, const double *got, star_field field,
                         const double complex *wanted);

#endif
