#include "kernels/elementary.h"

#include "kernels/isa/vector_math.h"

/* A condition that is NaN passes through, so that no switch hides it. */
ALWAYS_INLINE vector by_sign(vector condition, vector not_negative, vector negative) {
    return choose((vector_mask)(condition >= 0), not_negative,
                  choose((vector_mask)(condition < 0), negative, condition));
}

ALWAYS_INLINE vector integer_power(vector base, unsigned exponent) {
    vector result = base;
    for (int bit = 30 - __builtin_clz(exponent); bit >= 0; bit--)
        result = exponent >> bit & 1 ? result * result * base : result * result;
    return result;
}

ALWAYS_INLINE vector quotient(vector a, vector b) {
    const vector_mask lost =
        (vector_mask)(absolute(a) > 1e280) & (vector_mask)(absolute(b) == (double)INFINITY);
    return choose(lost, vector_splat(NAN), a / b);
}

static void apply_gated(operation op, unsigned gates, size_t count, const double *a,
                        const double *b, double *result) {
    const int64_t first = gates & FIRST_IS_GATE ? -1 : 0, second = gates & SECOND_IS_GATE ? -1 : 0;
    for (size_t j = 0; j < count; j += KERNEL_WIDTH) {
        const vector x = vector_load(a + j), y = vector_load(b + j);
        const vector_mask shut = ((vector_mask)(x == 0) & first) | ((vector_mask)(y == 0) & second);
        vector open = x * y;
        if (op == OP_DIVIDE)
            open = quotient(x, y);
        vector_store(result + j, choose(shut, (vector){0}, open));
    }
}

/* One case of the switch below: x is a vector of the first operand, at index j. */
#define MAP(op, expression)                                                                        \
    case op:                                                                                       \
        for (size_t j = 0; j < count; j += KERNEL_WIDTH) {                                         \
            const vector x = vector_load(a + j);                                                   \
            vector_store(result + j, (expression));                                                \
        }                                                                                          \
        break

// NOLINTNEXTLINE(readability-function-cognitive-complexity): a flat table
static void apply(operation op, double k, size_t count, const double *a, const double *b,
                  const double *c, double *result) {
    const vector one = vector_splat(1), zero = {0};
    if (op >= OP_MULTIPLY && k != 0) {
        apply_gated(op, (unsigned)k, count, a, b, result);
        return;
    }
    switch (op) {
        MAP(OP_SCALE, k * x);
        MAP(OP_SHIFT, k + x);
        MAP(OP_INTEGER_POWER, integer_power(x, (unsigned)k));
        MAP(OP_POWER, POWER(x, vector_splat(k)));
        MAP(OP_SQRT, SQUARE_ROOT(x));
        MAP(OP_EXP, CALL(exp, u10, x));
        MAP(OP_LOG, CALL(log, u10, x));
        MAP(OP_SIN, SINE(x));
        MAP(OP_COS, COSINE(x));
        MAP(OP_SINH, CALL(sinh, u10, x));
        MAP(OP_COSH, CALL(cosh, u10, x));
        MAP(OP_TANH, CALL(tanh, u35, x));
        MAP(OP_ASIN, CALL(asin, u10, x));
        MAP(OP_ACOS, CALL(acos, u10, x));
        MAP(OP_ATAN, CALL(atan, u10, x));
        MAP(OP_ASINH, CALL(asinh, u10, x));
        MAP(OP_ACOSH, CALL(acosh, u10, x));
        MAP(OP_ATANH, CALL(atanh, u10, x));
        MAP(OP_ERF, CALL(erf, u10, x));
        MAP(OP_ABS, absolute(x));
        MAP(OP_STEP, by_sign(x, one, zero));
        MAP(OP_SIGN, by_sign(x, choose((vector_mask)(x > 0), one, zero), -one));
        MAP(OP_FLOOR, FLOOR(x));
        MAP(OP_ADD, x + vector_load(b + j));
        MAP(OP_SUBTRACT, x - vector_load(b + j));
        MAP(OP_MULTIPLY, x * vector_load(b + j));
        MAP(OP_DIVIDE, quotient(x, vector_load(b + j)));
        MAP(OP_SELECT, by_sign(x, vector_load(b + j), vector_load(c + j)));
    default:
        for (size_t j = 0; j < count; j += KERNEL_WIDTH)
            vector_store(result + j, vector_splat(k));
    }
}

static void sine_and_cosine(size_t count, const double *angle, double *sine, double *cosine) {
    for (size_t j = 0; j < count; j += KERNEL_WIDTH) {
        const circle_point both = vector_sincos(vector_load(angle + j));
        vector_store(sine + j, both.sine);
        vector_store(cosine + j, both.cosine);
    }
}

static bool copy(size_t count, const double *source, double *target) {
    vector_mask bad = {0};
    size_t j = 0;
    for (; j + KERNEL_WIDTH <= count; j += KERNEL_WIDTH) {
        const vector x = vector_load(source + j);
        bad |= ~(vector_mask)(absolute(x) < (double)INFINITY);
        vector_store(target + j, x);
    }
    bool finite = true;
    for (; j < count; j++)
        finite &= isfinite(target[j] = source[j]) != 0;
    for (int lane = 0; lane < KERNEL_WIDTH; lane++)
        finite &= !bad[lane];
    return finite;
}

/* Clenshaw's recurrence, on several vectors at once to hide its latency. */
static void chebyshev(size_t terms, const double *c, size_t count, double *x) {
    enum { VECTORS = KERNEL_WIDTH == 8 ? 2 : 4, STEP = VECTORS * KERNEL_WIDTH };
    for (double *group = x; group < x + count; group += STEP) {
        vector twice[VECTORS], latest[VECTORS] = {{0}}, before[VECTORS] = {{0}};
        UNROLLED for (size_t v = 0; v < VECTORS; v++) twice[v] =
            2 * vector_load(group + v * KERNEL_WIDTH);
        for (size_t k = terms - 1; k > 0; k--) {
            UNROLLED for (size_t v = 0; v < VECTORS; v++) {
                const vector next = twice[v] * latest[v] + (c[k] - before[v]);
                before[v] = latest[v];
                latest[v] = next;
            }
        }
        UNROLLED for (size_t v = 0; v < VECTORS; v++) {
            vector_store(group + v * KERNEL_WIDTH, 0.5 * twice[v] * latest[v] + (c[0] - before[v]));
        }
    }
}

const elementary_kernels KERNEL_NAME(elementary) = {apply, sine_and_cosine, copy, chebyshev};
