/* Averaging rows that no longer have their result, as after a checkpoint or from another rank. */
#ifndef DRIVER_AVERAGE_H
#define DRIVER_AVERAGE_H

#include <starode/ensemble.h>
#include <stdbool.h>

typedef struct solved_rows {
    size_t count, row_size;
    bool is_complex;
    const double *times, *rows;
    double error_estimate;
} solved_rows;

solved_rows solved_rows_of(const star_problem *problem, const star_result *result);

star_status average_add_rows(star_average *average, const solved_rows *member, double weight,
                             star_error *error);

#endif
