/* GSL's Prince-Dormand 8(7). */
#include "peers.h"

#include <gsl/gsl_errno.h>
#include <gsl/gsl_odeiv2.h>
#include <string.h>

typedef struct position {
    const peer_task *task;
    size_t piece;
} position;

static int derivative(double t, const double *x, double *y, void *context) {
    const position *at = context;
    at->task->rhs(at->task->tables, (long)at->piece, t, x, y);
    return GSL_SUCCESS;
}

int peer_gsl(const peer_task *task) {
    position at = {.task = task};
    const gsl_odeiv2_system system = {derivative, NULL, task->size, &at};
    gsl_odeiv2_driver *driver = gsl_odeiv2_driver_alloc_y_new(
        &system, gsl_odeiv2_step_rk8pd, peer_first_step(task), task->tolerance, task->tolerance);
    double t = task->stops[0];
    const double *previous = task->initial;
    int status = GSL_SUCCESS;
    for (; status == GSL_SUCCESS && at.piece + 1 < task->stop_count; at.piece++) {
        double *state = peer_state(task, at.piece);
        previous = memmove(state, previous, task->size * sizeof *state);
        /* Forgets the last derivative, but keeps the step length. */
        if (task->jumps)
            gsl_odeiv2_driver_reset(driver);
        status = gsl_odeiv2_driver_apply(driver, &t, task->stops[at.piece + 1], state);
    }
    gsl_odeiv2_driver_free(driver);
    return status;
}
