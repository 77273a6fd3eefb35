/* Parses a formula, differentiates it, and splits it into pieces. */
#include "function/pieces.h"
#include "fuzzing.h"

enum {
    POINTS = 5,
    MOST_REPORTS = 3, /* of progress; a formula that takes longer is cancelled */
};

static int cancel_soon(void *context, double fraction) {
    (void)fraction;
    return ++*(int *)context > MOST_REPORTS;
}

static void split(const star_function *function, double lower, double upper) {
    star_error error = {0};
    int reports = 0;
    star_options options = options_resolve(NULL);
    star_options_set_progress(&options, cancel_soon, &reports);
    const pieces_request request = {lower, upper, .tolerance = 1e-9, .options = &options};
    pieces found;
    if (pieces_prepare(function, &request, &found, &error) != STAR_OK) {
        demand(error.status != STAR_OK && *error.message, "a failure has a message");
        return;
    }
    demand(found.count >= 2 && found.boundaries[0].time == lower &&
               found.boundaries[found.count - 1].time == upper,
           "the pieces cover the interval");
    for (size_t k = 1; k < found.count; k++)
        demand(found.boundaries[k - 1].time < found.boundaries[k].time, "boundaries increase");
    demand(isfinite(found.magnitude), "the magnitude is finite");
    double times[POINTS], real[POINTS], imaginary[POINTS];
    for (int k = 0; k < POINTS; k++)
        times[k] = lower + (upper - lower) * k / (POINTS - 1);
    pieces_evaluate(&found, POINTS, times, real, imaginary);
    pieces_release(&found);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    star_error error = {0};
    contents text;
    contents_copy(data, size, &text, &error);
    star_parameters *parameters = star_parameters_new(&error);
    star_parameters_add(parameters, "w", "2.5", &error);
    star_parameters_add(parameters, "z", "w*(1 + i)", &error);
    star_kernel_free(star_kernel_formula(text.bytes, parameters, NULL));
    star_function *function = star_function_formula(text.bytes, parameters, &error);
    if (function) {
        star_function_free(function_derivative(function, "w", &error));
        split(function, size % 2 ? -1 : 0, 2);
    } else {
        demand_refusal(&error, "");
    }
    star_function_free(function);
    star_parameters_free(parameters);
    free(text.bytes);
    return 0;
}
