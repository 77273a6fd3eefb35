/* The entries of A(t) on the union of its terms' patterns. */
#ifndef PANEL_SHIFTED_PATTERN_H
#define PANEL_SHIFTED_PATTERN_H

#include "panel/shifted/collocation.h"

/* One term's part in one entry. */
typedef struct contribution {
    uint32_t row, position, channel;
    double complex value;
} contribution;

typedef struct pattern {
    size_t order, size;
    shift_rows rows;             /* each begins with its diagonal entry */
    contribution *contributions; /* in the order of the rows */
    size_t contribution_count;
    struct disc *discs; /* scratch space for pattern_growth */
} pattern;

/* The arrays go into the pool. */
star_status pattern_build(const collocation *equation, double budget, arena *pool, pattern *result,
                          star_error *error);

/* The largest exponent of growth over the panel that the diagonal shows by itself, or 0. */
double pattern_growth(const pattern *matrix, const collocation *equation);

#endif
