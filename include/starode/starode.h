/* starode: linear time-dependent ODEs by the star-product. base.h states the conventions. */
#ifndef STARODE_STARODE_H
#define STARODE_STARODE_H

#include "model.h"
#include "coefficients.h"
#include "solve.h"

#endif
