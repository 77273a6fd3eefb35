/* The stepper that sums the star-resolvent's series in the frame of the diagonal. */
#ifndef PANEL_SWEEPS_SWEEPS_H
#define PANEL_SWEEPS_SWEEPS_H

#include "panel/sweeps/pace.h"
#include "panel/sweeps/task.h"

typedef struct sweeps {
    stepper base;
    panel_setting setting;
    sweep_plan plan;
    frame frame;
    pace pace;
    arena memory;

    /* Threads either share each task, in room 0, or take whole tasks in a room each. */
    team *crew;
    bool shares_tasks, has_hired;
    task_room *rooms;
    double spent;

    task_report *reports;
    double *channels;
    double *errors;  /* per row of each task, once a probe has been given */
    double *kept;    /* likewise, once an interior value has been wanted */
    double *numbers; /* one per row of a block */

    /* The latest attempt. */
    sweep_panel panel;
    panel_request request;
    double unit;
} sweeps;

/* Runs every task on the state, or one per block on the probe, and fills the reports. The order
 * gives all but the task; its arrays are those for all tasks. */
star_status sweeps_run(sweeps *self, const task_order *order, star_error *error);

/* Starts threads once the work has shown that they will pay. */
void sweeps_hire(sweeps *self);

void sweeps_value(stepper *base, double time, double *state);
void sweeps_series_size(const stepper *base, panel_series *series);
void sweeps_series(stepper *base, const panel_series *series);

#endif
