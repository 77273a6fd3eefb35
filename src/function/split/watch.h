/* The places in a formula where something can hide from a quadrature rule, and for each a test of
 * the range of one node that rules it out. Sums, products, sines and low powers need none. */
#ifndef FUNCTION_SPLIT_WATCH_H
#define FUNCTION_SPLIT_WATCH_H

#include "function/formula/range.h"

typedef enum watch_kind {
    WATCH_SWITCH, /* the owner jumps or bends where the node changes its class */
    WATCH_ROOT,   /* the formula may be singular where the node equals `level` */
    WATCH_WINDOW, /* the owner, such as exp or tanh, does its work where the node is near 0 */
    WATCH_POWER,  /* a high power is negligible but where the node is near its largest */
} watch_kind;

typedef struct watch {
    watch_kind kind;
    operation op; /* of the owner */
    node_id node, owner;
    double level;
    /* While its least size is below `far`, the node may reach about core + grade * least. */
    double core, grade, far;
    double exponent; /* of a power */
} watch;

/* What a node does over a stretch of time, less the watch's level. */
typedef struct extent {
    range values;
    double steepest, length; /* its largest slope, and the length of the stretch */
} extent;

/* Those on inner nodes come first. *watches, which the caller frees, is NULL if there are none. */
star_status watches_find(const program *code, watch **watches, size_t *count, star_error *error);

static inline bool watch_has_classes(const watch *guard) {
    return guard->kind == WATCH_SWITCH || guard->kind == WATCH_ROOT;
}

/* A number that changes just where the watch's node crosses a threshold. NaN is a class too. */
double watch_class(const watch *guard, double value);

/* Whether a dozen points on any part of the stretch would see what the owner does there. */
bool watch_is_calm(const watch *guard, extent seen);

#endif
