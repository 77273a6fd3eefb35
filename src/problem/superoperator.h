/* The map rho -> G rho + rho G' + the sum of left rho right', on matrices stacked row by row. */
#ifndef PROBLEM_SUPEROPERATOR_H
#define PROBLEM_SUPEROPERATOR_H

#include "matrix/matrix.h"

/* Both are sparse. */
typedef struct sandwich {
    star_matrix *left, *right;
} sandwich;

/* Sparse, or a callback that multiplies by the factors if the sparse form would be huge. */
star_matrix *superoperator_new(star_matrix *generator, size_t jump_count, const sandwich *jumps,
                               star_error *error);

#endif
