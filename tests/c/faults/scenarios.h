/* Short uses of the public interface that between them reach all of it. Each is written as a
 * careful user would: a run of calls, whose failure shows in the one star_error. */
#ifndef FAULTS_SCENARIOS_H
#define FAULTS_SCENARIOS_H

#include <starode/starode.h>

typedef struct scenario {
    const char *name;
    /* Frees all that it makes, and returns a number that depends on the results. */
    double (*run)(star_error *error);
} scenario;

extern const scenario scenarios[];
extern const size_t scenario_count;

/* The problem of a file with this text. Data files are those of examples/. */
star_problem *scenario_problem(const char *text, star_error *error);

#endif
