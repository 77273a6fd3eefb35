/* Marches along the interval in cells on which every watch of a formula is content. Cells are
 * closed sets of doubles that do not overlap, so a switch falls between two of them. Neighbouring
 * cells join into one piece for as long as the watches are content with their union. */
#ifndef FUNCTION_SPLIT_SCAN_H
#define FUNCTION_SPLIT_SCAN_H

#include "function/split/marks.h"
#include "function/split/watch.h"

/* What is known of one watch. */
typedef struct tally {
    extent cell, piece;
    double class;  /* in the last cell */
    bool mattered; /* in the last cell */
    bool exempt;   /* this cell runs straight into a root, or the node is only rounding noise */
} tally;

typedef struct scanner {
    const program *code;
    const elementary_kernels *kernels;
    const watch *watches;
    size_t watch_count;
    tally *tallies;
    node_values *values;
    enclosure *nodes;
    marks found;
    double position, step; /* the start and the width of the next cell */
    size_t trials, crawls; /* cells examined, and those of them that were minute */
} scanner;

/* Forgets what was found, and goes to the start of a stretch. */
star_status scanner_restart(scanner *scan, double lower, double upper, star_error *error);

/* Goes on until the position is past the end or `trials` reaches the bound. */
star_status scanner_advance(scanner *scan, size_t trial_bound, star_error *error);

/* The marks of a formula on the whole interval. The caller frees `found->items` in any case. */
star_status formula_scan(const program *code, const pieces_request *request, marks *found,
                         star_error *error);

#endif
