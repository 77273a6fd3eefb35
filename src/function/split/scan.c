#include "function/split/scan.h"

#include "function/formula/careful.h"

enum { HASTY_STREAK = 3 }; /* after so many like verdicts the step changes by 8, not by 2 */

static const double minute_part = 1e-7; /* of the interval */

static const extent no_extent = {{INFINITY, -INFINITY}, 0, 0};

/* The last double from a on that has a's class, given that b has another. Each round places eight
 * points: one halves the bracket, and the others close in on the secant's root. */
static double last_of_class(scanner *scan, const watch *guard, double a, double b) {
    const double *values = scan->values[guard->node];
    const double class = watch_class(guard, values[0]), first_width = b - a;
    const double level = guard->op == OP_FLOOR ? class + (values[1] > values[0]) : guard->level;
    double at_a = values[0] - level, at_b = values[1] - level;
    for (;;) {
        const double middle = halfway_in_order(a, b);
        if (middle == a)
            return a;
        const double part = at_a / (at_a - at_b), width = b - a;
        const double root = a + width * (part >= 0 && part <= 1 ? part : 0.5);
        const double wide = width * (width / first_width) / 4, close = wide / 32;
        const node_values times = {
            root,         nextafter(root, b), nextafter(root, a), root - close,
            root + close, root - wide,        root + wide,        middle};
        program_trace(scan->code, scan->kernels, guard->node, ELEMENTARY_PADDING, times,
                      scan->values);
        for (int k = 0; k < ELEMENTARY_PADDING; k++) {
            if (!(times[k] > a && times[k] < b))
                continue;
            const bool same = watch_class(guard, values[k]) == class;
            *(same ? &a : &b) = times[k];
            *(same ? &at_a : &at_b) = values[k] - level;
        }
    }
}

/* Whether the node sits on a threshold throughout, as abs(x) - x does, which no range can show.
 * Inner watches are content, so a few points tell. */
static bool rests_on_threshold(const scanner *scan, const watch *guard, double a, double b) {
    static const double fractions[] = {0.382, 0, 0.854, 0.146, 0.618, 1};
    const enclosure *f = &scan->nodes[guard->node];
    const double level = guard->op == OP_FLOOR ? floor(f->value.high) : guard->level;
    const double *ends = scan->values[guard->node];
    if (fabs(ends[0] - level) + fabs(ends[1] - level) > 1e-9 * (f->value.high - f->value.low))
        return false;
    for (size_t k = 0; k < sizeof fractions / sizeof *fractions; k++) {
        const estimate x = careful_node(scan->code, guard->node, a + fractions[k] * (b - a));
        if (!(fabs(x.values[0] - level) <= 4 * x.noise) || isinf(x.noise))
            return false;
    }
    return true;
}

/* Whether a root lies within rounding of one end of the cell. */
static bool touches(const scanner *scan, const watch *guard, int end, double time) {
    const double reach =
        4 * marks_resolution(&scan->found, time) * range_farthest(scan->nodes[guard->node].slope);
    return reach > 0 && isfinite(reach) &&
           fabs(scan->values[guard->node][end] - guard->level) <= reach;
}

typedef enum verdict { CONTENT, SHORTEN, CUT } verdict;

static verdict judge(const scanner *scan, const watch *guard, tally *record, double a, double b) {
    const enclosure *f = &scan->nodes[guard->node];
    const double *ends = scan->values[guard->node];
    const bool monotone = range_keeps_sign(f->slope);
    const bool shortest = b - a <= 2 * marks_resolution(&scan->found, a);
    record->exempt = true;
    if (!scan->nodes[guard->owner].matters || (isnan(ends[0]) && isnan(ends[1])))
        return CONTENT;
    if (watch_has_classes(guard)) {
        const bool differs = watch_class(guard, ends[0]) != watch_class(guard, ends[1]);
        const bool single = guard->op != OP_FLOOR || f->value.high - f->value.low < 2;
        if (differs && ((monotone && single) || shortest))
            return CUT;
        if (differs || watch_class(guard, f->value.low) != watch_class(guard, f->value.high))
            return shortest || rests_on_threshold(scan, guard, a, b) ? CONTENT : SHORTEN;
    }
    if (guard->kind == WATCH_ROOT && (touches(scan, guard, 0, a) || touches(scan, guard, 1, b)) &&
        range_farthest(f->slope) <= guard->grade * range_nearest(f->slope))
        return CONTENT;
    record->cell = (extent){{f->value.low - guard->level, f->value.high - guard->level},
                            range_farthest(f->slope),
                            b - a};
    record->exempt = !watch_is_calm(guard, record->cell);
    return record->exempt && !shortest ? SHORTEN : CONTENT;
}

/* The verdict of the innermost watch that is not content; a cut has moved b. */
static verdict examine(scanner *scan, double a, double *b) {
    const program *code = scan->code;
    scan->trials++;
    scan->crawls += *b - a < minute_part * (scan->found.upper - scan->found.lower);
    program_trace(code, scan->kernels, (node_id)code->count - 1, 2, (node_values){a, *b},
                  scan->values);
    program_enclose(code, (const node_values *)scan->values, *b - a, scan->nodes);
    for (size_t k = 0; k < scan->watch_count; k++) {
        const verdict result = judge(scan, &scan->watches[k], &scan->tallies[k], a, *b);
        if (result == CUT)
            *b = last_of_class(scan, &scan->watches[k], a, *b);
        if (result != CONTENT)
            return result;
    }
    return CONTENT;
}

static extent joined(extent a, extent b) {
    return (extent){range_hull(a.values, b.values), larger(a.steepest, b.steepest),
                    a.length + b.length};
}

/* Why one watch asks for a mark at the start of the accepted cell. */
static unsigned reasons_at_start(const scanner *scan, const watch *guard, tally *record, double a) {
    const double class = watch_class(guard, scan->values[guard->node][0]);
    const bool changed = record->mattered && watch_has_classes(guard) && class != record->class;
    record->class = class;
    if (guard->kind == WATCH_ROOT &&
        (changed || (class == 0 && !record->mattered) || touches(scan, guard, 0, a)))
        return MARK_SUSPECT;
    if (changed)
        return operation_jumps(guard->op) ? MARK_JUMP : MARK_KINK;
    if (record->exempt || watch_is_calm(guard, joined(record->piece, record->cell)))
        return 0;
    return guard->kind == WATCH_ROOT ? MARK_GRADE : MARK_FEATURE;
}

/* A watch is blind where its node is NaN. That is harmless if the node has no value there, but not
 * if it has one that only an overflow on the way conceals. */
static star_status check_sight(const scanner *scan, const watch *guard, double a, double b,
                               star_error *error) {
    const double *ends = scan->values[guard->node];
    if (!isnan(ends[0]) || !isnan(ends[1]) ||
        !isfinite(careful_node(scan->code, guard->node, a + (b - a) / 2).values[0]) ||
        b - a <= 1e-6 * (scan->found.upper - scan->found.lower))
        return STAR_OK;
    return FAIL(error, STAR_SINGULAR,
                "an overflow inside the argument of a function hides its course from t = %.12g; "
                "write a ratio of exponentials with tanh or sech",
                a);
}

static star_status accept(scanner *scan, double a, double b, star_error *error) {
    unsigned at_start = 0, at_end = 0;
    for (size_t k = 0; k < scan->watch_count; k++) {
        const watch *guard = &scan->watches[k];
        tally *record = &scan->tallies[k];
        const bool matters = scan->nodes[guard->owner].matters;
        if (matters) {
            TRY(check_sight(scan, guard, a, b, error));
            at_start |= reasons_at_start(scan, guard, record, a);
            if (guard->kind == WATCH_ROOT && a < b && touches(scan, guard, 1, b))
                at_end = MARK_SUSPECT;
        }
        record->mattered = matters;
    }
    for (tally *record = scan->tallies; record < scan->tallies + scan->watch_count; record++) {
        const extent cell = record->exempt ? no_extent : record->cell;
        record->piece = at_end ? no_extent : at_start ? cell : joined(record->piece, cell);
    }
    scan->position = nextafter(b, INFINITY);
    if (at_start)
        TRY(marks_add(&scan->found, a, at_start, error));
    if (at_end)
        TRY(marks_add(&scan->found, smaller(scan->position, scan->found.upper), at_end, error));
    return STAR_OK;
}

star_status scanner_restart(scanner *scan, double lower, double upper, star_error *error) {
    scan->position = lower;
    scan->step = upper - lower;
    scan->trials = scan->crawls = 0;
    for (size_t k = 0; k < scan->watch_count; k++)
        scan->tallies[k] = (tally){.piece = no_extent};
    return marks_start(&scan->found, lower, upper, error);
}

star_status scanner_advance(scanner *scan, size_t trial_bound, star_error *error) {
    const double upper = scan->found.upper;
    for (int successes = 0; scan->position <= upper && scan->trials < trial_bound;) {
        const double a = scan->position;
        double b = scan->step < 0.9 * (upper - a) ? a + scan->step : upper;
        int failures = 0;
        bool was_cut = false;
        for (verdict result; (result = examine(scan, a, &b)) != CONTENT;) {
            was_cut |= result == CUT;
            if (result == SHORTEN) {
                scan->step = (b - a) / (++failures > HASTY_STREAK ? 8 : 2);
                b = a + scan->step;
            }
        }
        TRY(accept(scan, a, b, error));
        successes = failures || was_cut ? 0 : successes + 1;
        if (successes)
            scan->step *= successes > HASTY_STREAK ? 8 : 2;
        scan->step = larger(scan->step, marks_resolution(&scan->found, b));
    }
    return STAR_OK;
}
