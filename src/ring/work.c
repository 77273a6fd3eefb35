#include "ring/work.h"

#include <float.h>
#include <limits.h>
#include <math.h>

/* An interval that is shorter, relative to its ends, has too few doubles to sample a kernel at. */
static const double SHORTEST_INTERVAL = 1e-11;

star_ring *star_ring_new(double start, double end, const star_options *options, star_error *error) {
    if (!(start < end) || !isnormal(end - start)) {
        error_set(error, STAR_INVALID,
                  "a ring needs a finite interval whose start is below its end, not [%g, %g]",
                  start, end);
        return NULL;
    }
    if (end - start < SHORTEST_INTERVAL * fmax(fabs(start), fabs(end))) {
        error_set(error, STAR_INVALID,
                  "the interval [%.17g, %.17g] is too short for its distance from 0; shift time",
                  start, end);
        return NULL;
    }
    const star_ring ring = {start, end, options_resolve(options)};
    return duplicate(&ring, 1, sizeof ring, error);
}

void star_ring_free(star_ring *ring) {
    free(ring);
}

bool work_begin(ring_work *work, const star_ring *ring, star_error *error) {
    *work = (ring_work){.ring = ring};
    if (!ring)
        fail_missing(error, "ring");
    return ring;
}

bool work_check(ring_work *work, const arena *pool) {
    if (pool->failed)
        WORK_FAIL(work, STAR_NO_MEMORY, "out of memory");
    return !work_failed(work);
}

bool work_may_hold(ring_work *work, double doubles) {
    const double most = fmin(work->ring->options.memory_budget, (double)INT_MAX * sizeof(double));
    if (doubles * sizeof(double) > most)
        WORK_FAIL(work, STAR_TOO_LARGE, "this needs %.3g MB, and memory_budget allows %.3g MB",
                  doubles * sizeof(double) / 1e6, most / 1e6);
    return !work_failed(work) &&
           options_report_progress(&work->ring->options, 0, &work->failure) == STAR_OK;
}

star_status work_finish(ring_work *work, star_error *error) {
    arena_release(&work->pool);
    if (error && work_failed(work))
        *error = work->failure;
    return work->failure.status;
}

double ring_time(const star_ring *ring, double x) {
    return x >= 1 ? ring->end : fmin(ring->start + ring_length(ring) * x, ring->end);
}

star_status ring_position(const star_ring *ring, const char *name, double time, double *x,
                          star_error *error) {
    const double slack = 4 * DBL_EPSILON * fmax(fabs(ring->start), fabs(ring->end));
    if (!(time >= ring->start - slack && time <= ring->end + slack))
        return FAIL(error, STAR_INVALID, "%s = %.15g lies outside the interval [%.15g, %.15g]",
                    name, time, ring->start, ring->end);
    *x = fmin(fmax((time - ring->start) / ring_length(ring), 0), 1);
    return STAR_OK;
}

star_status ring_match(const star_ring *a, const star_ring *b, star_error *error) {
    if (a->start == b->start && a->end == b->end)
        return STAR_OK;
    return FAIL(error, STAR_INVALID, "the intervals [%.17g, %.17g] and [%.17g, %.17g] differ",
                a->start, a->end, b->start, b->end);
}
