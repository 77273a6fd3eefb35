/* The Taylor series of a formula at a removable singularity. Near the root of (1 - cos t)/t^2 the
 * formula cancels, but on a circle around it in the complex plane it does not, and Cauchy's
 * integral over the circle gives the series. A pole or a branch point inside shows as a failure. */
#ifndef FUNCTION_FORMULA_EXPANSION_H
#define FUNCTION_FORMULA_EXPANSION_H

#include "function/formula/program.h"

enum { EXPANSION_TERMS = 24 };

typedef struct expansion {
    double centre, radius;
    double size, error;               /* of its values, and absolute, within the radius */
    double terms[2][EXPANSION_TERMS]; /* per part, in powers of (t - centre) / radius */
} expansion;

/* Seeks the largest good radius, starting from `radius`. Each switch in the formula is held as it
 * is between t and t + side, where it must not change. */
bool expansion_find(const program *code, double t, double s, double side, double radius,
                    expansion *series);

double expansion_value(const expansion *series, int part, double t);

/* In a kernel s moves with t at this rate, so as to cross t = s and the lines along both axes. */
static const double expansion_s_rate = -0.6;

#endif
