/* The picture of a sweep: one entry at the last time, against one parameter or over two. */
#ifndef CLI_SWEEP_PICTURE_H
#define CLI_SWEEP_PICTURE_H

#include "columns.h"
#include "gnuplot.h"
#include "members.h"
#include "record.h"

extern const flag flag_show, flag_range;

/* Start from {0}, and free `values`. */
typedef struct overview {
    const members *all;
    size_t entry;
    double low, high; /* other values are left blank */
    double *values;   /* by member; NaN for one that failed */
} overview;

/* Checks that the members can be drawn, before they are solved. */
star_status overview_start(overview *drawing, const members *all, const arguments *given,
                           star_error *error);

/* A complex entry gives its modulus. */
void overview_add(overview *drawing, const row_layout *layout, size_t index, const double *row);
star_status overview_draw(const overview *drawing, const row_layout *layout, plot *picture,
                          star_error *error);

#endif
