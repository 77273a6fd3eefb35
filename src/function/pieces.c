#include "function/pieces.h"

#include "base/memory.h"
#include "function/layout.h"

#include <math.h>

struct pieces_evaluator {
    star_function *function;
    const elementary_kernels *kernels;
};

star_status pieces_locate(const star_function *function, const pieces_request *request,
                          pieces *result, star_error *error) {
    const samples *data = function->data;
    *result = (pieces){.is_complex = function->field == STAR_COMPLEX, .magnitude = 1};
    result->boundaries = allocate(2 + (data ? data->count : 0), sizeof(boundary), error);
    if (!result->boundaries)
        return STAR_NO_MEMORY;
    result->boundaries[result->count++].time = request->lower;
    for (size_t k = 0; data && k < data->count; k++)
        if (data->times[k] > request->lower && data->times[k] < request->upper)
            result->boundaries[result->count++].time = data->times[k];
    result->boundaries[result->count++].time = request->upper;
    return STAR_OK;
}

star_status pieces_prepare(const star_function *function, const pieces_request *request,
                           pieces *result, star_error *error) {
    TRY(pieces_locate(function, request, result, error));
    result->evaluator = allocate(1, sizeof *result->evaluator, error);
    if (!result->evaluator) {
        free(result->boundaries);
        return STAR_NO_MEMORY;
    }
    *result->evaluator = (struct pieces_evaluator){
        function_retain(function), KERNEL_SELECT(elementary, request->options->isa)};
    return STAR_OK;
}

void pieces_release(pieces *prepared) {
    if (prepared->evaluator)
        star_function_free(prepared->evaluator->function);
    free(prepared->evaluator);
    free(prepared->boundaries);
    *prepared = (pieces){0};
}

void pieces_evaluate(const pieces *prepared, size_t count, const double *times, double *real,
                     double *imaginary) {
    const star_function *function = prepared->evaluator->function;
    if (function->code) {
        program_run(function->code, prepared->evaluator->kernels, count, times, NULL, real,
                    imaginary);
    } else if (function->data) {
        samples_evaluate(function->data, count, times, real, imaginary);
    } else {
        for (size_t k = 0; k < count; k++) {
            double value[2] = {0};
            function->callback(function->context, 1, times + k, value);
            real[k] = value[0];
            if (prepared->is_complex)
                imaginary[k] = value[1];
        }
    }
}
