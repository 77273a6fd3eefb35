#include "kernels/recurrence.h"

#include "kernels/isa/vector.h"

/* Independent recurrences that hide the latency of a step. */
enum { CHAINS = 4, GROUP = CHAINS * KERNEL_WIDTH };

static void extend(size_t length, const recurrence_step *steps, size_t count, const double *x,
                   const double *before, double *row) {
    for (size_t k = 0; k < length; k++, before = row, row += count) {
        const recurrence_step step = steps[k];
        double *restrict next = row + count;
        for (size_t j = 0; j < count; j++)
            next[j] = (step.slope * x[j] + step.offset) * row[j] - step.back * before[j];
    }
}

static void sum(size_t terms, const recurrence_step *steps, const double *coefficients,
                size_t stride, size_t count, const double *x, double *values, size_t value_stride) {
    for (size_t first = 0; first < count; first += GROUP) {
        const size_t used = count - first < GROUP ? count - first : GROUP;
        double group[GROUP];
        for (size_t j = 0; j < GROUP; j++)
            group[j] = x[first + (j < used ? j : 0)];
        vector current[CHAINS] = {0}, later[CHAINS] = {0};
        for (size_t k = terms; k-- > 0;) {
            const double slope = steps[k].slope, offset = steps[k].offset;
            const double back = steps[k + 1].back, coefficient = coefficients[k * stride];
            UNROLLED for (int c = 0; c < CHAINS; c++) {
                const vector factor = slope * vector_load(group + c * KERNEL_WIDTH) + offset;
                const vector rest = coefficient - back * later[c];
                later[c] = current[c];
                current[c] = factor * current[c] + rest;
            }
        }
        UNROLLED for (int c = 0; c < CHAINS; c++)
            vector_store(group + c * KERNEL_WIDTH, current[c]);
        for (size_t j = 0; j < used; j++)
            values[(first + j) * value_stride] = group[j];
    }
}

const recurrence_kernels KERNEL_NAME(recurrences) = {extend, sum};
