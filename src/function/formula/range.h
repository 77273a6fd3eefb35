/* Interval arithmetic. Ends are rounded to nearest like any value, so a range encloses what the
 * formula gives in floating point, up to the rounding of the elementary functions. */
#ifndef FUNCTION_FORMULA_RANGE_H
#define FUNCTION_FORMULA_RANGE_H

#include "base/numbers.h"
#include "function/formula/program.h"

/* Neither end is NaN. */
typedef struct range {
    double low, high;
} range;

static inline range range_hull(range a, range b) {
    return (range){smaller(a.low, b.low), larger(a.high, b.high)};
}

/* The least and the greatest absolute value. */
static inline double range_nearest(range x) {
    return larger(0, larger(x.low, -x.high));
}

static inline double range_farthest(range x) {
    return larger(-x.low, x.high);
}

static inline bool range_is_zero(range x) {
    return x.low == 0 && x.high == 0;
}

static inline bool range_keeps_sign(range x) {
    return x.low >= 0 || x.high <= 0;
}

/* The derivative of an operation of one operand x whose values are f. */
range range_of_slope(operation op, double k, range x, range f);

/* A node over a stretch of time. */
typedef struct enclosure {
    range value, slope;
    bool matters; /* not behind a shut gate or in a branch that is not taken */
} enclosure;

/* Encloses every node, from its values at the two ends of a stretch of this width. */
void program_enclose(const program *code, const node_values *ends, double width, enclosure *nodes);

#endif
