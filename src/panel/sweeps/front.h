/* Leaving out the rows that a state has not reached, such as the upper levels of an oscillator.
 *
 * A plan may sort its rows by level: their distance, in couplings, from the bulk of the initial
 * state. A panel then sweeps the levels up to a front and takes the rest as zero. What that drops,
 * and what flows out through the front, are errors like any other. */
#ifndef PANEL_SWEEPS_FRONT_H
#define PANEL_SWEEPS_FRONT_H

#include "panel/sweeps/task.h"

typedef struct front {
    size_t level;
    size_t margin; /* levels beyond the last that matters */
    size_t active_rows;
    double dropped; /* in units */
} front;

/* Moves the front of the plan's one block for a state, of which entries below `negligible` units do
 * not matter. With 0 there is no front. */
void front_place(front *self, sweep_plan *plan, const double *state, double unit,
                 double negligible);

/* After a task: the size of the rows at the front on the panel, in units. */
double front_height(const front *self, const sweep_plan *plan, const task_room *room);

#endif
