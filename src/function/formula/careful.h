/* A slow evaluation at one point, for where the plain one is not enough. Nothing overflows on the
 * way, so that exp(1000)/exp(999) is e, and each value comes with a bound on its rounding error. */
#ifndef FUNCTION_FORMULA_CAREFUL_H
#define FUNCTION_FORMULA_CAREFUL_H

#include "function/formula/program.h"

typedef struct estimate {
    double values[2]; /* real and imaginary part */
    double noise;     /* to first order; infinite if a value is not finite or came from 0/0 */
} estimate;

estimate careful_result(const program *code, double t, double s);
estimate careful_node(const program *code, node_id id, double t);

#endif
