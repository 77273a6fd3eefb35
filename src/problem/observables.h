/* Turning a state into a row of output. */
#ifndef PROBLEM_OBSERVABLES_H
#define PROBLEM_OBSERVABLES_H

#include "problem/problem.h"

/* Refuses a matrix that can be no observable of the problem, and tells whether it is a vector. */
star_status observable_check_shape(const star_problem *problem, const char *name,
                                   const star_matrix *matrix, bool *is_vector, star_error *error);

/* With O the matrix: O.right for a vector, tr(O right) in a Lindblad equation, and otherwise
 * <left, O right>. Both are states of the problem, complex if `is_complex`. */
star_status observable_value(const star_problem *problem, const star_matrix *matrix, bool is_vector,
                             bool is_complex, const double *left, const double *right,
                             double complex *value, star_error *error);

/* Whether a row of output is complex, and its doubles. */
bool problem_row_is_complex(const star_problem *problem);
size_t problem_row_doubles(const star_problem *problem);

/* Writes a row of observables. With gradients, the state is followed by its derivatives. */
star_status observables_evaluate(const star_problem *problem, double time, const double *state,
                                 double *row, star_error *error);

#endif
