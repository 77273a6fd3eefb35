#include "kernels/elementary.h"

#include "kernels/isa/vector.h"

#include <math.h>

#if defined(__x86_64__)
#include <sleef.h>

/* Only SLEEF's finz and cinz families give a lane the same result whatever its neighbours hold. */
#if KERNEL_WIDTH == 8
#define SLEEF(name, ulps) Sleef_finz_##name##d8_##ulps##avx512f
#define EXACT(name) Sleef_finz_##name##d8_avx512f
#define SQUARE_ROOT _mm512_sqrt_pd
#elif KERNEL_WIDTH == 4
#define SLEEF(name, ulps) Sleef_finz_##name##d4_##ulps##avx2
#define EXACT(name) Sleef_finz_##name##d4_avx2
#define SQUARE_ROOT _mm256_sqrt_pd
#else
#define SLEEF(name, ulps) Sleef_cinz_##name##d2_##ulps##sse2
#define EXACT(name) Sleef_cinz_##name##d2_sse2
#define SQUARE_ROOT _mm_sqrt_pd
#endif

#define CALL(name, ulps, x) SLEEF(name, ulps)(x)
#define FLOOR EXACT(floor)
#define POWER SLEEF(pow, u10)

ALWAYS_INLINE void vector_sincos(vector angle, double *sine, double *cosine) {
    const __auto_type both = SLEEF(sincos, u35)(angle);
    vector_store(sine, both.x);
    vector_store(cosine, both.y);
}
#else
#define CALL(name, ulps, x) ((vector){name((x)[0]), name((x)[1])})
#define FLOOR(x) CALL(floor, exact, x)
#define SQUARE_ROOT(x) CALL(sqrt, exact, x)
#define POWER(x, y) ((vector){pow((x)[0], (y)[0]), pow((x)[1], (y)[1])})

ALWAYS_INLINE void vector_sincos(vector angle, double *sine, double *cosine) {
    vector_store(sine, CALL(sin, u35, angle));
    vector_store(cosine, CALL(cos, u35, angle));
}
#endif

ALWAYS_INLINE vector choose(vector_mask mask, vector yes, vector no) {
    return (vector)((mask & (vector_mask)yes) | (~mask & (vector_mask)no));
}

ALWAYS_INLINE vector absolute(vector x) {
    return (vector)((vector_mask)x & INT64_MAX);
}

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
    switch (op) {
        MAP(OP_SCALE, k * x);
        MAP(OP_SHIFT, k + x);
        MAP(OP_INTEGER_POWER, integer_power(x, (unsigned)k));
        MAP(OP_POWER, POWER(x, vector_splat(k)));
        MAP(OP_SQRT, SQUARE_ROOT(x));
        MAP(OP_EXP, CALL(exp, u10, x));
        MAP(OP_LOG, CALL(log, u10, x));
        MAP(OP_SIN, CALL(sin, u35, x));
        MAP(OP_COS, CALL(cos, u35, x));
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
    for (size_t j = 0; j < count; j += KERNEL_WIDTH)
        vector_sincos(vector_load(angle + j), sine + j, cosine + j);
}

const elementary_kernels KERNEL_NAME(elementary) = {apply, sine_and_cosine};
