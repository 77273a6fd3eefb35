#include "accuracy/reference.h"

#include "accuracy/exact.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* The interval is cut into bins, of which some before a time and the next count as near it. */
enum { BINS = 128, NEAR_BINS = 6, MOST_POSED = 256 };

typedef struct march {
    exact_system system;
    exact_step step;
    long double time, state[EXACT_MOST_SIZE];
    long double norm, peaks[NEAR_BINS + BINS + 1];
    bool is_forced;
} march;

static size_t bin_of(const specimen *source, long double time) {
    const long double place = (time - source->start) / (source->end - source->start);
    return NEAR_BINS + (size_t)fminl(place * BINS, BINS - 1);
}

static long double record(march *self, long double time, const long double *state,
                          long double complex *posed) {
    const specimen *source = self->system.source;
    exact_raise(&self->system, state, posed);
    long double squares = 0;
    for (size_t e = 0, count = specimen_rows(source) * specimen_columns(source); e < count; e++)
        squares += creall(posed[e]) * creall(posed[e]) + cimagl(posed[e]) * cimagl(posed[e]);
    long double *peak = &self->peaks[bin_of(source, time)];
    if (self->is_forced || (time == self->time && sqrtl(squares) > self->norm))
        *peak = fmaxl(*peak, sqrtl(squares));
    if (time == self->time)
        self->norm = sqrtl(squares);
    return sqrtl(squares);
}

/* Returns the norm. Taylor steps may pass the target, as their series gives values in between. */
static long double march_to(march *self, double target, double caution,
                            long double complex *posed) {
    const specimen *source = self->system.source;
    while ((target - self->time) * (source->end - source->start) > 0) {
        long double limit = source->is_stiff ? target : source->end;
        for (size_t k = 0; k < source->term_count; k++)
            limit = curve_reach(&source->terms[k].coefficient, self->time, limit);
        self->time = (source->is_stiff ? implicit_step : taylor_step)(
            &self->system, &self->step, self->time, limit, caution, self->state);
        record(self, self->time, self->state, posed);
    }
    long double between[EXACT_MOST_SIZE];
    if (target != self->time)
        taylor_value(&self->system, &self->step, target, between);
    return record(self, target, target == self->time ? self->state : between, posed);
}

static double time_at(const specimen *source, size_t index) {
    return index < source->time_count ? source->times[index]
                                      : source->probes[index - source->time_count];
}

void reference_solve(const specimen *source, double caution, reference *result) {
    result->count = source->time_count + source->probe_count;
    result->entries = specimen_rows(source) * specimen_columns(source);
    result->states = malloc(result->count * result->entries * sizeof *result->states);
    march *self = malloc(sizeof *self);
    if (!self || !result->states)
        abort();
    exact_lower(source, &self->system);
    memcpy(self->state, self->system.initial, sizeof self->state);
    memset(self->peaks, 0, sizeof self->peaks);
    self->time = source->start;
    self->step.length = 0;
    self->norm = INFINITY;
    self->is_forced = false;
    for (size_t k = 0; k < source->term_count; k++)
        self->is_forced |= source->terms[k].role == ROLE_FORCING;
    long double complex posed[MOST_POSED];
    record(self, self->time, self->state, posed);

    for (size_t output = 0, probe = source->time_count;
         output < source->time_count || probe < result->count;) {
        const bool is_probe =
            output == source->time_count ||
            (probe < result->count &&
             (time_at(source, output) - time_at(source, probe)) * (source->end - source->start) >
                 0);
        const size_t index = is_probe ? probe++ : output++;
        result->sizes[index] = march_to(self, time_at(source, index), caution,
                                        result->states + index * result->entries);
    }
    for (size_t k = 0; k < result->count; k++) {
        const long double *peak = &self->peaks[bin_of(source, time_at(source, k))];
        for (int offset = -NEAR_BINS; offset <= 1; offset++)
            result->sizes[k] = fmaxl(result->sizes[k], peak[offset]);
    }
    free(self);
}

void reference_release(reference *result) {
    free(result->states);
}
