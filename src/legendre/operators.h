/* Coefficient matrices on [0,1]: entry (k, l) is the integral of p_k(t) f(t,s) p_l(s). Each
 * function adds to a band that is wide enough. Its input has the shape of the band's blocks. */
#ifndef LEGENDRE_OPERATORS_H
#define LEGENDRE_OPERATORS_H

#include "base/options.h"
#include "legendre/band.h"

/* Entry (k, l) of T, the matrix of Theta. */
double theta_entry(size_t k, size_t l);

/* f(t) delta has terms - 1 diagonals on each side, and f(t) Theta has `terms`. */
void band_add_multiplier(const band *m, size_t terms, bool is_complex, const double *series,
                         arena *pool);
void band_add_profile(const band *m, size_t terms, bool is_complex, const double *series,
                      arena *pool);

/* k(t,s) Theta for a polynomial on the triangle, which has `terms` diagonals on each side too.
 * Costs O(size^3), and reports its progress. */
star_status band_add_kernel(const band *m, size_t terms, bool is_complex, const double *kernel,
                            const star_options *options, star_error *error);

#endif
