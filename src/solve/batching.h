/* Marching with lanes, a batch of panels at a time. */
#ifndef SOLVE_BATCHING_H
#define SOLVE_BATCHING_H

#include "panel/lanes/lanes.h"
#include "solve/march.h"

typedef struct batching {
    lanes lanes;
    double *next_state;
    double *states;     /* the present one, and those at the ends of a group of panels */
    lane_errors errors; /* of that group */
    /* Where the growth of errors is unknown: C = sum of Q d d* Q* / |d| over the panels, with d a
     * panel's relative error and Q the flow since then. By Cauchy and Schwarz the error is at most
     * sqrt(trace C * sum of |d|). */
    double spread[2 * LANE_MOST_ROWS * LANE_MOST_ROWS];

    /* Per node count: its reach, as length times norm, and its cost. */
    double reach[LANE_MOST_NODES + 1], cost[LANE_MOST_NODES + 1];
    double length;
    double size_hint; /* of a forced solution, from a panel that was too long */
    size_t batch_size;
    int rejections;
} batching;

/* What chaining a batch showed. */
typedef struct batch_verdict {
    size_t accepted;
    double excess, length; /* the largest error over its bound, and the length of that panel */
} batch_verdict;

/* Release its lanes also on failure. */
star_status batching_init(batching *self, const march *pass, star_error *error);

/* Prepares for a pass, or for taking over in one. The probe is as in stepping.h, or NULL. */
void batching_start(batching *self, const march *pass, const double *probe);
void batching_leave_probe(const batching *self, const march *pass, double *probe);

star_status batching_advance(batching *self, march *pass, star_error *error);

/* Applies the batch's panels in order, up to the first that misses its bound. */
star_status batching_chain(batching *self, march *pass, batch_verdict *verdict, star_error *error);

#endif
