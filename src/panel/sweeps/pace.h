/* Choosing the node count and the panel length that cost least per unit of time. */
#ifndef PANEL_SWEEPS_PACE_H
#define PANEL_SWEEPS_PACE_H

#include "panel/sweeps/plan.h"

/* Where an error is wanted small. */
enum { AT_END, INSIDE, PLACES };

typedef struct pace {
    /* In cycles, per order: one sweep of all tasks, and the rest of an attempt. */
    double sweep_cost[SWEEP_ORDERS], fixed_cost[SWEEP_ORDERS];
    /* The longest panel that each order resolves, and the ratio of the two as last seen. */
    double reach[SWEEP_ORDERS][PLACES], reach_ratio[PLACES];
    /* The most that the reach may grow with the next panel. Errors swing with the phase of a drive,
     * so after a fall it recovers slowly at first. */
    double recovery[PLACES];
    double stable_length; /* beyond it the series converges too slowly or cancels too much */
    bool accepted;        /* whether any panel has been */
    int last_order;       /* -1 at first */
} pace;

/* What an attempt showed. Errors are relative to their bounds. */
typedef struct pace_findings {
    int order;
    double length;
    bool wants_interior;
    double errors[PLACES];
    double stable_scale;
    double sweeps;    /* on average over the rows */
    double tolerance; /* relative */
} pace_findings;

void pace_init(pace *self, const sweep_plan *plan, isa set);
int pace_order(const pace *self, double length, bool wants_interior);
double pace_cost(const pace *self, int order, double sweeps);

/* Learns from an attempt and proposes the next lengths. */
void pace_learn(pace *self, const pace_findings *findings, double lengths[PLACES]);

#endif
