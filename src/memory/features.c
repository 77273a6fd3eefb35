#include "memory/features.h"

#include "base/memory.h"
#include "function/pieces.h"

#include <math.h>

/* A quadrature has over twice the dozen points that a piece needs. */
static const double PIECES_PER_SEGMENT = 2;

typedef enum kernel_edge { KERNEL_DIAGONAL, KERNEL_FIXED_S, KERNEL_FIXED_T } kernel_edge;

typedef struct section {
    const star_kernel *kernel;
    kernel_edge edge;
    double fixed;
    star_error failure;
} section;

static int sample_section(void *context, size_t count, const double *x, double *values) {
    enum { BATCH = 128 };
    section *line = context;
    const size_t parts = kernel_is_complex(line->kernel) ? 2 : 1;
    double fixed[BATCH], found[2][BATCH];
    for (size_t k = 0; k < BATCH; k++)
        fixed[k] = line->fixed;
    for (size_t first = 0; first < count; first += BATCH) {
        const size_t length = count - first < BATCH ? count - first : BATCH;
        if (kernel_evaluate(line->kernel, length, line->edge == KERNEL_FIXED_T ? fixed : x + first,
                            line->edge == KERNEL_FIXED_S ? fixed : x + first, found[0], found[1],
                            &line->failure) != STAR_OK)
            return 1;
        for (size_t k = 0; k < length * parts; k++)
            values[first * parts + k] = found[k % parts][k / parts];
    }
    return 0;
}

static star_status add_cuts(cuts *list, const pieces *found, double origin, star_error *error) {
    TRY(reserve(&list->at, &list->capacity, list->count + found->count, sizeof(double), error));
    for (size_t k = 0; k < found->count; k++)
        list->at[list->count++] = fabs(found->boundaries[k].time - origin);
    return STAR_OK;
}

static star_status search_edge(section line, double start, double end, const star_options *options,
                               kernel_features *features, star_error *error) {
    star_function *function = NULL;
    if (!function && line.failure.status == STAR_OK)
        function = star_function_callback(kernel_is_complex(line.kernel) ? STAR_COMPLEX : STAR_REAL,
                                          sample_section, &line, &line.failure);
    const pieces_request request = {fmin(start, end), fmax(start, end), options->rtol / 100,
                                    .options = options};
    pieces found = {0};
    star_status status = function ? pieces_locate(function, &request, &found, error) : STAR_OK;
    star_function_free(function);
    if (line.failure.status != STAR_OK)
        status = error_forward(line.failure.status, &line.failure, error);
    if (status == STAR_OK)
        status = add_cuts(line.edge == KERNEL_FIXED_T ? &features->in_s : &features->in_t, &found,
                          start, error);
    if (status == STAR_OK)
        status = add_cuts(line.edge == KERNEL_DIAGONAL ? &features->in_s : &features->in_lag,
                          &found, line.edge == KERNEL_FIXED_T ? end : start, error);
    pieces_release(&found);
    return status;
}

static int compare_positions(const void *a, const void *b) {
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

/* Two edges find the same cut, but for rounding. */
static void sort_cuts(cuts *list, double rounding) {
    size_t kept = 1;
    qsort(list->at, list->count, sizeof *list->at, compare_positions);
    for (size_t k = 1; k < list->count; k++)
        if (list->at[k] > list->at[kept - 1] + rounding)
            list->at[kept++] = list->at[k];
    list->count = kept;
}

star_status features_find(const star_kernel *kernel, double start, double end,
                          const star_options *options, kernel_features *features,
                          star_error *error) {
    if (!kernel)
        return STAR_OK;
    const double middle = start + (end - start) / 2;
    double value[2];
    star_status status = kernel_evaluate(kernel, 1, &middle, &middle, value, value + 1, error);
    if (status == STAR_SINGULAR)
        return FAIL(error, status,
                    "memory: the kernel is not finite on the diagonal, as at t = s = %.10g; "
                    "singular kernels such as 1/sqrt(t - s) are not supported",
                    middle);
    const section lines[] = {{kernel, KERNEL_DIAGONAL, 0, {0}},
                             {kernel, KERNEL_FIXED_S, start, {0}},
                             {kernel, KERNEL_FIXED_T, end, {0}}};
    for (size_t k = 0; k < 3 && status == STAR_OK; k++)
        status = search_edge(lines[k], start, end, options, features, error);
    if (status != STAR_OK) {
        error_prefix(error, "memory: ");
        return status;
    }
    const double rounding = 0x1p-48 * fmax(fabs(start), fabs(end));
    sort_cuts(&features->in_t, 0);
    sort_cuts(&features->in_s, rounding);
    sort_cuts(&features->in_lag, rounding);
    return STAR_OK;
}

void features_release(kernel_features *features) {
    free(features->in_t.at);
    free(features->in_s.at);
    free(features->in_lag.at);
}

size_t cuts_find(const cuts *list, double position) {
    size_t low = 0, high = list->count;
    while (low + 1 < high) {
        const size_t middle = (low + high) / 2;
        *(list->at[middle] <= position ? &low : &high) = middle;
    }
    return low;
}

bool cuts_hide(const cuts *list, double from, double to) {
    for (size_t k = cuts_find(list, from); k + 1 < list->count && list->at[k] < to; k++)
        if (PIECES_PER_SEGMENT * (list->at[k + 1] - list->at[k]) < to - from)
            return true;
    return false;
}
