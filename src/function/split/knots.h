/* The pieces of a function that is given by samples. */
#ifndef FUNCTION_SPLIT_KNOTS_H
#define FUNCTION_SPLIT_KNOTS_H

#include "function/samples.h"
#include "function/split/marks.h"

/* Fills the marks, and the magnitude, deviation and `stepwise` of the result. */
star_status knots_split(const samples *data, const pieces_request *request, marks *found,
                        pieces *result, star_error *error);

#endif
