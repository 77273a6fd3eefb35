#include "support/functions.h"

#include "base/text.h"
#include "legendre/rule.h"

const char *formatted(char *buffer, size_t size, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    text_format_list(buffer, size, format, arguments);
    va_end(arguments);
    return buffer;
}

star_function *formula_of(const char *text, const star_parameters *parameters) {
    star_error error = {0};
    star_function *function = star_function_formula(text, parameters, &error);
    assert_no_error(error);
    return function;
}

double complex function_at(const star_function *function, double t) {
    star_error error = {0};
    double value[2] = {0};
    star_function_evaluate(function, 1, &t, value, &error);
    assert_no_error(error);
    return value[0] + I * value[1];
}

double complex formula_at(const char *text, double t) {
    star_function *function = formula_of(text, NULL);
    const double complex value = function_at(function, t);
    star_function_free(function);
    return value;
}

double complex pieces_at(const pieces *prepared, double t) {
    double real = 0, imaginary = 0;
    pieces_evaluate(prepared, 1, &t, &real, &imaginary);
    return real + I * imaginary;
}

static star_error prepare(star_function *function, pieces_request request, pieces *result) {
    star_error error = {0};
    const star_options options = options_resolve(NULL);
    request.options = &options;
    assert_non_null(function);
    pieces_prepare(function, &request, result, &error);
    star_function_free(function);
    return error;
}

pieces pieces_of(star_function *function, double lower, double upper, double tolerance) {
    pieces result;
    const star_error error =
        prepare(function, (pieces_request){lower, upper, .tolerance = tolerance}, &result);
    assert_no_error(error);
    assert_true(result.boundaries[0].time == lower &&
                isfinite(result.magnitude + result.deviation));
    assert_true(result.boundaries[result.count - 1].time == upper);
    for (size_t k = 1; k < result.count; k++)
        assert_true(result.boundaries[k - 1].time < result.boundaries[k].time);
    return result;
}

star_error refusal_of(star_function *function, double lower, double upper) {
    pieces result;
    const star_error error =
        prepare(function, (pieces_request){lower, upper, .tolerance = 1e-12}, &result);
    assert_int_not_equal(error.status, STAR_OK);
    return error;
}

bool has_boundary(const pieces *prepared, double t, double tolerance) {
    for (size_t k = 0; k < prepared->count; k++)
        if (fabs(prepared->boundaries[k].time - t) <= tolerance)
            return true;
    return false;
}

enum { FEWER = 12, DEEPEST = 60 };

typedef struct quadrature {
    const pieces *prepared;
    double tolerance;
    long double nodes[2][FEWER + 1], weights[2][FEWER + 1];
} quadrature;

// NOLINTNEXTLINE(misc-no-recursion): at most DEEPEST deep
static double complex integrate_stretch(const quadrature *rules, double a, double b, int depth) {
    double complex sums[2] = {0};
    for (size_t rule = 0; rule < 2; rule++) {
        double times[FEWER + 1], real[FEWER + 1], imaginary[FEWER + 1] = {0};
        for (size_t k = 0; k < FEWER + rule; k++)
            times[k] = a + (b - a) * (double)rules->nodes[rule][k];
        pieces_evaluate(rules->prepared, FEWER + rule, times, real, imaginary);
        for (size_t k = 0; k < FEWER + rule; k++)
            sums[rule] += (b - a) * (double)rules->weights[rule][k] * (real[k] + I * imaginary[k]);
    }
    if (!(cabs(sums[1] - sums[0]) > rules->tolerance) || depth == DEEPEST)
        return sums[1];
    return integrate_stretch(rules, a, (a + b) / 2, depth + 1) +
           integrate_stretch(rules, (a + b) / 2, b, depth + 1);
}

double complex trusting_integral(const pieces *prepared, double tolerance) {
    quadrature rules = {.prepared = prepared, .tolerance = tolerance};
    for (size_t rule = 0; rule < 2; rule++)
        rule_compute(RULE_GAUSS, FEWER + rule, rules.nodes[rule], rules.weights[rule]);
    double complex total = 0;
    for (const boundary *end = prepared->boundaries + 1;
         end < prepared->boundaries + prepared->count; end++)
        total += integrate_stretch(&rules, end[-1].time, end->time, 0);
    return total;
}
