#include "kernels/sweep.h"

#include "kernels/isa/vector.h"

#include <string.h>

#define NODES 8
#define PARTS 1
#define BYTES 8
#include "kernels/isa/sweep_variant.h"
#define NODES 8
#define PARTS 2
#define BYTES 8
#include "kernels/isa/sweep_variant.h"
#define NODES 16
#define PARTS 1
#define BYTES 8
#include "kernels/isa/sweep_variant.h"
#define NODES 16
#define PARTS 2
#define BYTES 8
#include "kernels/isa/sweep_variant.h"
#define NODES 16
#define PARTS 1
#define BYTES 4
#include "kernels/isa/sweep_variant.h"
#define NODES 16
#define PARTS 2
#define BYTES 4
#include "kernels/isa/sweep_variant.h"

#define SWEEPING(variant)                                                                          \
    .gather = gather_##variant, .gather_dense = gather_dense_##variant, .update = update_##variant
#define COMPLETE(variant)                                                                          \
    SWEEPING(variant), .begin = begin_##variant, .settle = settle_##variant,                       \
                       .examine = examine_##variant, .measure = measure_##variant,                 \
                       .contract = contract_##variant

const sweep_kernels KERNEL_NAME(sweep_table) = {
    .by_order = {{{COMPLETE(8_1_8)}, {COMPLETE(8_2_8)}}, {{COMPLETE(16_1_8)}, {COMPLETE(16_2_8)}}},
    .single = {{SWEEPING(16_1_4)}, {SWEEPING(16_2_4)}}};
