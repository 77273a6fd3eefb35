/* Stands in for SLEEF's header when the AVX-512 kernels are compiled for AVX2, so that a processor
 * without AVX-512 can test their sources at eight lanes. Each function works on two halves. */
#pragma GCC system_header
#include_next <sleef.h>

typedef double wide __attribute__((vector_size(64)));
typedef struct wide_pair {
    wide x, y;
} wide_pair;

#define LOW(v) __builtin_shufflevector(v, v, 0, 1, 2, 3)
#define HIGH(v) __builtin_shufflevector(v, v, 4, 5, 6, 7)
#define JOIN(low, high) __builtin_shufflevector(low, high, 0, 1, 2, 3, 4, 5, 6, 7)

#define WIDEN_ONE(wider, narrower)                                                                 \
    static inline wide wider(wide x) {                                                             \
        return JOIN(narrower(LOW(x)), narrower(HIGH(x)));                                          \
    }
#define WIDEN_TWO(wider, narrower)                                                                 \
    static inline wide wider(wide x, wide y) {                                                     \
        return JOIN(narrower(LOW(x), LOW(y)), narrower(HIGH(x), HIGH(y)));                         \
    }
#define WIDEN_PAIR(wider, narrower)                                                                \
    static inline wide_pair wider(wide x) {                                                        \
        const __auto_type low = narrower(LOW(x));                                                  \
        const __auto_type high = narrower(HIGH(x));                                                \
        return (wide_pair){JOIN(low.x, high.x), JOIN(low.y, high.y)};                              \
    }
#define WIDEN(kind, name, ulps)                                                                    \
    WIDEN_##kind(Sleef_##name##d8_##ulps##avx512f, Sleef_##name##d4_##ulps##avx2)                  \
        WIDEN_##kind(Sleef_finz_##name##d8_##ulps##avx512f, Sleef_finz_##name##d4_##ulps##avx2)

// clang-format off
WIDEN(ONE, sin, u10) WIDEN(ONE, cos, u10) WIDEN(ONE, tan, u10) WIDEN(PAIR, sincos, u10)
WIDEN(ONE, sin, u35) WIDEN(ONE, cos, u35) WIDEN(ONE, tan, u35) WIDEN(PAIR, sincos, u35)
WIDEN(ONE, asin, u10) WIDEN(ONE, acos, u10) WIDEN(ONE, atan, u10)
WIDEN(ONE, sinh, u10) WIDEN(ONE, cosh, u10) WIDEN(ONE, tanh, u10)
WIDEN(ONE, sinh, u35) WIDEN(ONE, cosh, u35) WIDEN(ONE, tanh, u35)
WIDEN(ONE, asinh, u10) WIDEN(ONE, acosh, u10) WIDEN(ONE, atanh, u10)
WIDEN(ONE, exp, u10) WIDEN(ONE, log, u10) WIDEN(ONE, log10, u10) WIDEN(ONE, erf, u10)
WIDEN(ONE, expm1, u10) WIDEN(ONE, floor, ) WIDEN(TWO, pow, u10)
WIDEN_ONE(wide_sqrt, _mm256_sqrt_pd)
    // clang-format on

    static inline wide wide_fused(wide x, wide y, wide z) {
    return JOIN(_mm256_fmadd_pd(LOW(x), LOW(y), LOW(z)),
                _mm256_fmadd_pd(HIGH(x), HIGH(y), HIGH(z)));
}

static inline int wide_signs(wide x) {
    return _mm256_movemask_pd(LOW(x)) | _mm256_movemask_pd(HIGH(x)) << 4;
}

#undef LOW
#undef HIGH
#undef JOIN
#define _mm512_sqrt_pd wide_sqrt
#define _mm512_fmadd_pd wide_fused
#define _mm512_movepi64_mask(x) wide_signs((wide)(x))
#define __AVX512F__ 1
