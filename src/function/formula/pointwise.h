/* Values of a formula at given points, with no interval to analyse beforehand. */
#ifndef FUNCTION_FORMULA_POINTWISE_H
#define FUNCTION_FORMULA_POINTWISE_H

#include "function/formula/program.h"

/* As program_run, but mends overflow on the way, 0/0 and the cancellation near it. A value that
 * stays infinite or NaN gives STAR_SINGULAR with its point. */
star_status formula_evaluate(const program *code, size_t count, const double *t, const double *s,
                             double *real, double *imaginary, star_error *error);

/* Reports a value that is NaN, or else infinite. `s` is NULL for a function of t alone. */
star_status formula_fail(star_error *error, bool is_nan, double t, const double *s);

#endif
