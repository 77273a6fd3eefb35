#include "base/isa.h"

isa isa_best(void) {
#if defined(__x86_64__)
    if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma"))
        return ISA_BASELINE;
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
        __builtin_cpu_supports("avx512vl"))
        return ISA_AVX512;
    return ISA_AVX2;
#else
    return ISA_BASELINE;
#endif
}

const char *isa_name(isa set) {
    return set == ISA_AVX512 ? "avx512" : set == ISA_AVX2 ? "avx2" : "baseline";
}
