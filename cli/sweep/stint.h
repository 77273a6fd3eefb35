/* Solving a run of members on this process's threads. */
#ifndef CLI_SWEEP_STINT_H
#define CLI_SWEEP_STINT_H

#include "members.h"
#include "record.h"

typedef struct stint {
    const members *all;
    size_t first, count;
    batch records; /* grows by each member in turn; the owner may empty it, and frees it */
    /* Called many times a second, with the members that are done. A failure ends the stint. */
    star_status (*attend)(struct stint *work, double done);
    void *context;
    star_error *error;
} stint;

/* A member that fails has a record like any other, and is no failure of the stint. */
star_status stint_solve(stint *work);

#endif
