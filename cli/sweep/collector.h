/* Takes the members' records in order, from whichever thread, rank or earlier run solved them. */
#ifndef CLI_SWEEP_COLLECTOR_H
#define CLI_SWEEP_COLLECTOR_H

#include "journal.h"
#include "members.h"

typedef struct collector {
    const members *all;
    outputs *files;
    journal log;           /* not open for an average without a checkpoint */
    star_average *average; /* NULL unless one is wanted */
    size_t next, resumed;  /* members taken so far, and those of them from the checkpoint */
    size_t failed, inaccurate, rows, panels;
    size_t widest, columns; /* the first member with the most columns, and their count */
    double error_estimate;
    char methods[96];
    star_error *error;
} collector;

/* Takes what the checkpoint holds, if `checkpoint` is not NULL. Close it, also on failure. */
star_status collector_open(collector *sink, const members *all, outputs *files,
                           const char *checkpoint, bool averages, star_error *error);
void collector_close(collector *sink);

/* The records must go on from `next`. */
star_status collector_take(collector *sink, const batch *records);

/* Shows progress with this many members done, and saves. Ctrl-C gives STAR_CANCELLED. */
star_status collector_keep_up(collector *sink, double done);

#endif
