/* The derivatives of a solution by the parameters of its problem's gradients. */
#ifndef ANALYSIS_SENSITIVITY_H
#define ANALYSIS_SENSITIVITY_H

#include "analysis/flow.h"
#include "problem/problem.h"

/* As integrate, but the sink gets the state followed by its derivatives. The system is that of the
 * problem, and gains the channels of the derivatives. */
star_status sensitivity_integrate(const star_problem *problem, linear_system *system,
                                  const integration *request, const star_options *options,
                                  integration_report *report, star_error *error);

#endif
