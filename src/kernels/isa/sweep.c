#include "kernels/sweep.h"

#include "kernels/isa/vector.h"

#include <string.h>

#define NODES 8
#define PARTS 1
#include "kernels/isa/sweep_variant.h"
#define NODES 8
#define PARTS 2
#include "kernels/isa/sweep_variant.h"
#define NODES 16
#define PARTS 1
#include "kernels/isa/sweep_variant.h"
#define NODES 16
#define PARTS 2
#include "kernels/isa/sweep_variant.h"

#define VARIANT_TABLE(variant)                                                                     \
    {                                                                                              \
        begin_##variant, gather_##variant, gather_dense_##variant, update_##variant,               \
            examine_##variant, measure_##variant, contract_##variant                               \
    }

const sweep_kernels KERNEL_NAME(sweep_table) = {
    {{VARIANT_TABLE(8_1), VARIANT_TABLE(8_2)}, {VARIANT_TABLE(16_1), VARIANT_TABLE(16_2)}}};
