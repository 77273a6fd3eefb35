/* Writing and drawing what a sweep has collected. */
#ifndef CLI_SWEEP_RESULTS_H
#define CLI_SWEEP_RESULTS_H

#include "collector.h"
#include "picture.h"

/* Needs a member that did not fail. `drawing` is used if it has values. */
star_status results_write(collector *sink, overview *drawing, star_error *error);

#endif
