/* Tests on a stored matrix L that acts on stacked n by n matrices. They give the same answer for
 * stacking by rows and by columns. */
#ifndef PROBLEM_LIOUVILLIAN_H
#define PROBLEM_LIOUVILLIAN_H

#include "matrix/algebra.h"

/* Whether L(X') = L(X)'. */
bool liouvillian_keeps_hermitian(const scaled_matrix *map, size_t n);

/* For a map that passes the test above: whether it is seen to have Lindblad's form, with jumps or,
 * if they are not allowed, as a commutator alone. */
star_status liouvillian_is_lindblad(const scaled_matrix *map, size_t n, bool jumps_allowed,
                                    bool *result, star_error *error);

#endif
