/* Goes before base/isa.c in a build with STARODE_EMULATE_AVX512, whose widest kernels need AVX2. */
#define __builtin_cpu_supports(feature) __builtin_cpu_supports("avx2")
