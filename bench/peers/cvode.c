/* CVODE's BDF with the exact Jacobian and its band solver. */
#include "peers.h"

#include <cvode/cvode.h>
#include <nvector/nvector_serial.h>
#include <string.h>
#include <sunlinsol/sunlinsol_band.h>

static int derivative(double t, N_Vector x, N_Vector y, void *context) {
    const peer_task *task = context;
    task->rhs(task->tables, 0, t, NV_DATA_S(x), NV_DATA_S(y));
    return 0;
}

static int jacobian(double t, N_Vector x, N_Vector y, SUNMatrix matrix, void *context,
                    N_Vector work1, N_Vector work2, N_Vector work3) {
    (void)x, (void)y, (void)work1, (void)work2, (void)work3;
    const peer_task *task = context;
    const size_t height = 2 * task->bandwidth + 1;
    const double *band = task->bands;
    double f[task->term_count];
    task->coefficients(task->tables, 0, t, f);
    for (size_t j = 0; j < task->term_count; j++)
        for (size_t column = 0; column < task->size; column++, band += height) {
            double *entries = SM_COLUMN_B(matrix, column) - task->bandwidth;
            for (size_t k = 0; k < height; k++)
                entries[k] += f[j] * band[k];
        }
    return 0;
}

int peer_cvode(const peer_task *task) {
    const sunindextype size = (sunindextype)task->size, width = (sunindextype)task->bandwidth;
    SUNContext context;
    if (SUNContext_Create(NULL, &context))
        return 1;
    N_Vector state = N_VNew_Serial(size, context);
    memcpy(NV_DATA_S(state), task->initial, task->size * sizeof(double));
    SUNMatrix matrix = SUNBandMatrix(size, width, width, context);
    SUNLinearSolver linear = SUNLinSol_Band(state, matrix, context);
    void *solver = CVodeCreate(CV_BDF, context);
    int failed = CVodeInit(solver, derivative, task->stops[0], state) ||
                 CVodeSetUserData(solver, (void *)task) || CVodeSetErrFile(solver, NULL) ||
                 CVodeSStolerances(solver, task->tolerance, task->tolerance) ||
                 CVodeSetMaxNumSteps(solver, 1000000) ||
                 CVodeSetLinearSolver(solver, linear, matrix) || CVodeSetJacFn(solver, jacobian);
    for (size_t piece = 0; !failed && piece + 1 < task->stop_count; piece++) {
        double t;
        if (task->stops[piece + 1] > task->stops[0])
            failed = CVode(solver, task->stops[piece + 1], state, &t, CV_NORMAL) < 0;
        memcpy(peer_state(task, piece), NV_DATA_S(state), task->size * sizeof(double));
    }
    CVodeFree(&solver);
    SUNLinSolFree(linear);
    SUNMatDestroy(matrix);
    N_VDestroy(state);
    SUNContext_Free(&context);
    return failed;
}
