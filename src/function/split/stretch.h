/* One stretch of a callback on its way to a series: it asks for values, and from them decides to
 * ask for more, to settle, or to divide. */
#ifndef FUNCTION_SPLIT_STRETCH_H
#define FUNCTION_SPLIT_STRETCH_H

#include "function/split/chebyshev.h"
#include "function/split/edge.h"
#include "function/split/marks.h"

enum { STRETCH_POINTS = CHEBYSHEV_DEGREE + 1 };

/* What all stretches of one callback share. */
typedef struct setting {
    chebyshev_table table;
    const marks *interval;
    int parts;
    double tolerance;
    /* Evenly spread values that every series must reproduce, and their mean size. */
    size_t probe_count;
    const double *probe_times;
    const double complex *probes;
    double typical;
    size_t waivers; /* short stretches that settled because their error has no room to add up */
} setting;

typedef enum outcome { STRETCH_ASKS, STRETCH_SETTLES, STRETCH_DIVIDES } outcome;

typedef struct stretch {
    double a, b;
    size_t degree; /* of the last fit; 0 before the first */
    double values[2][STRETCH_POINTS], terms[2][STRETCH_POINTS];
    double largest, error;
    double allowed; /* error; `rounding` is the part of it that the callback itself must have */
    double rounding;
    bool searching, rough_throughout;
    edge_search search;
    outcome next;
    double division;
} stretch;

/* Writes the times that are wanted next, at most STRETCH_POINTS, and returns their count. */
size_t stretch_ask(stretch *part, const setting *shared, double *times);

/* Takes the values at those times, and sets `next`. */
star_status stretch_tell(stretch *part, setting *shared, size_t count, const double *times,
                         double complex *values, star_error *error);

/* Reports a value that is not finite. */
star_status callback_fail(star_error *error, double complex value, double time);

#endif
