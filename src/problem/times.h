/* Output times, listed or evenly spaced, in order from the start of an interval to its end. */
#ifndef PROBLEM_TIMES_H
#define PROBLEM_TIMES_H

#include <math.h>
#include <stdbool.h>
#include <stddef.h>

typedef struct output_times {
    size_t count;
    const double *list; /* NULL if evenly spaced from `first` to `last` */
    double first, last;
} output_times;

static inline double output_time(const output_times *times, size_t index) {
    if (times->list)
        return times->list[index];
    if (index + 1 == times->count)
        return times->last;
    return times->first + (times->last - times->first) * (double)index / (double)(times->count - 1);
}

/* Whether the time lies between the two ends, but for rounding. */
bool time_is_inside(double time, double start, double end);

static inline double time_clamped(double time, double start, double end) {
    return fmin(fmax(time, fmin(start, end)), fmax(start, end));
}

#endif
