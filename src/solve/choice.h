/* Choosing the panel solver, at the start and along the way. */
#ifndef SOLVE_CHOICE_H
#define SOLVE_CHOICE_H

#include "solve/batching.h"
#include "solve/stepping.h"

typedef struct choice {
    arena memory;
    method ordinary; /* lanes or sweeps: what is used while the problem is not stiff */
    method current;
    unsigned used; /* a bit per method */

    batching *batching;
    stepping sweeps, shifted;
    stepping_room room;
    bool cannot_shift;
    double trial_cost;          /* what the last trial showed a shifted panel to cost at least */
    double ordinary_panel_cost; /* when it was left, for a panel as long as stiffness allows */
    int returns;

    /* The march at the last review, and the work after which the next is due. */
    double reviewed_time, reviewed_cost, reviewed_panels, review_gap;
} choice;

/* Start from {0}. Prepares for a pass that has just begun. */
star_status choice_start(choice *self, march *pass, star_error *error);
void choice_release(choice *self);

/* Takes the march a little further. */
star_status choice_advance(choice *self, march *pass, star_error *error);

void choice_describe(const choice *self, char *text, size_t size);

#endif
