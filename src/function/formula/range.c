#include "function/formula/range.h"

static const range everything = {-INFINITY, INFINITY};

static range between(double a, double b) {
    return isnan(a) || isnan(b) ? everything : (range){smaller(a, b), larger(a, b)};
}

static range sum(range a, range b) {
    const double low = a.low + b.low, high = a.high + b.high;
    return (range){isnan(low) ? -INFINITY : low, isnan(high) ? INFINITY : high};
}

static range negative(range x) {
    return (range){-x.high, -x.low};
}

static double times(double a, double b) {
    return a == 0 || b == 0 ? 0 : a * b;
}

static range scaled(double k, range x) {
    return between(times(k, x.low), times(k, x.high));
}

static range product(range a, range b) {
    return range_hull(scaled(a.low, b), scaled(a.high, b));
}

static range quotient(range a, range b) {
    if (b.low > 0 || b.high < 0)
        return range_hull(between(a.low / b.low, a.high / b.low),
                          between(a.low / b.high, a.high / b.high));
    if (range_is_zero(b) || !range_keeps_sign(b))
        return everything;
    return product(a, b.high > 0 ? (range){1 / b.high, INFINITY} : (range){-INFINITY, 1 / b.low});
}

static range absolute(range x) {
    return (range){range_nearest(x), range_farthest(x)};
}

static range monotone(operation op, double k, range x) {
    const double low = operation_value(op, k, x.low, 0, 0);
    return between(low, x.high == x.low ? low : operation_value(op, k, x.high, 0, 0));
}

static range confined(range x, double low, double high) {
    return (range){smaller(larger(x.low, low), high), smaller(larger(x.high, low), high)};
}

/* For k > 0, or x of one sign. */
static range power(range x, double k) {
    if (k == 1)
        return x;
    const range base = k != floor(k)           ? confined(x, 0, INFINITY)
                       : floor(k / 2) == k / 2 ? absolute(x)
                                               : x;
    return monotone(OP_POWER, k, base);
}

/* A range shorter than pi holds at most one extremum, and then the slopes at its ends differ. */
static range short_wave(operation op, range x) {
    const bool is_sine = op == OP_SIN;
    const double sines[2] = {sin(x.low), sin(x.high)}, cosines[2] = {cos(x.low), cos(x.high)};
    range result = is_sine ? between(sines[0], sines[1]) : between(cosines[0], cosines[1]);
    const double first = is_sine ? cosines[0] : -sines[0], last = is_sine ? cosines[1] : -sines[1];
    if (first > 0 && last < 0)
        result.high = 1;
    if (first < 0 && last > 0)
        result.low = -1;
    return result;
}

static range wave(operation op, range x) {
    const double width = x.high - x.low, middle = x.low + width / 2;
    if (width < 3)
        return short_wave(op, x);
    if (width < 6)
        return range_hull(short_wave(op, (range){x.low, middle}),
                          short_wave(op, (range){middle, x.high}));
    return (range){-1, 1};
}

static range unary_range(operation op, double k, range x) {
    switch (op) {
    case OP_SCALE:
        return scaled(k, x);
    case OP_SHIFT:
        return sum(x, (range){k, k});
    case OP_INTEGER_POWER:
    case OP_POWER:
        return power(x, k);
    case OP_SIN:
    case OP_COS:
        return wave(op, x);
    case OP_COSH:
    case OP_ABS:
        return monotone(op, k, absolute(x));
    case OP_SQRT:
    case OP_LOG:
        return monotone(op, k, confined(x, 0, INFINITY));
    case OP_ASIN:
    case OP_ACOS:
    case OP_ATANH:
        return monotone(op, k, confined(x, -1, 1));
    case OP_ACOSH:
        return monotone(op, k, confined(x, 1, INFINITY));
    default:
        return monotone(op, k, x);
    }
}

/* (k + sign x^2)^exponent, where the base is not negative. */
static range of_quadratic(double k, double sign, range x, double exponent) {
    const range base = sum((range){k, k}, scaled(sign, power(x, 2)));
    return monotone(OP_POWER, exponent, confined(base, 0, INFINITY));
}

range range_of_slope(operation op, double k, range x, range f) {
    switch (op) {
    case OP_SCALE:
        return (range){k, k};
    case OP_SHIFT:
        return (range){1, 1};
    case OP_INTEGER_POWER:
    case OP_POWER:
        return scaled(k, power(x, k - 1));
    case OP_SQRT:
        return quotient((range){0.5, 0.5}, f);
    case OP_EXP:
        return f;
    case OP_LOG:
        return quotient((range){1, 1}, x);
    case OP_SIN:
        return wave(OP_COS, x);
    case OP_COS:
        return negative(wave(OP_SIN, x));
    case OP_SINH:
    case OP_COSH:
        return unary_range(op == OP_SINH ? OP_COSH : OP_SINH, 0, x);
    case OP_TANH:
        return sum((range){1, 1}, negative(power(f, 2)));
    case OP_ASIN:
    case OP_ACOS:
        return scaled(op == OP_ASIN ? 1 : -1, of_quadratic(1, -1, x, -0.5));
    case OP_ATAN:
    case OP_ATANH:
        return of_quadratic(1, op == OP_ATAN ? 1 : -1, x, -1);
    case OP_ASINH:
    case OP_ACOSH:
        return of_quadratic(op == OP_ASINH ? 1 : -1, 1, x, -0.5);
    case OP_ERF:
        return scaled(M_2_SQRTPI, monotone(OP_EXP, 0, negative(power(x, 2))));
    case OP_ABS:
        return (range){x.low >= 0 ? 1 : -1, x.low >= 0 || x.high > 0 ? 1 : -1};
    default:
        return f.low == f.high ? (range){0, 0} : everything;
    }
}

static bool is_shut(const instruction *step, const enclosure *nodes) {
    return (step->op == OP_MULTIPLY || step->op == OP_DIVIDE) &&
           gate_is_shut(step->k, range_is_zero(nodes[step->operands[0]].value),
                        range_is_zero(nodes[step->operands[1]].value));
}

static enclosure enclose_operation(const instruction *step, const enclosure *nodes) {
    const enclosure *a = &nodes[step->operands[0]], *b = &nodes[step->operands[1]],
                    *c = &nodes[step->operands[2]];
    enclosure f = {0};
    if (is_shut(step, nodes))
        return f;
    switch (step->op) {
    case OP_ADD:
        return (enclosure){.value = sum(a->value, b->value), .slope = sum(a->slope, b->slope)};
    case OP_SUBTRACT:
        return (enclosure){.value = sum(a->value, negative(b->value)),
                           .slope = sum(a->slope, negative(b->slope))};
    case OP_MULTIPLY:
        return (enclosure){.value = product(a->value, b->value),
                           .slope = sum(product(a->slope, b->value), product(a->value, b->slope))};
    case OP_DIVIDE:
        f.value = quotient(a->value, b->value);
        f.slope = quotient(sum(a->slope, negative(product(f.value, b->slope))), b->value);
        /* Across a pole nothing is monotone. */
        f.slope = range_keeps_sign(b->value) ? f.slope : everything;
        return f;
    case OP_SELECT:
        if (a->value.low >= 0 || a->value.high < 0)
            return a->value.low >= 0 ? *b : *c;
        return (enclosure){.value = range_hull(b->value, c->value),
                           .slope = range_hull(b->slope, c->slope)};
    default:
        f.value = unary_range(step->op, step->k, a->value);
        f.slope = product(range_of_slope(step->op, step->k, a->value, f.value), a->slope);
        return f;
    }
}

/* A monotone node lies between its end values. Any other stays within the lines of extreme slope
 * through them, which undoes most of the loss from using one operand twice. */
static range tightened(enclosure f, const double *ends, double width) {
    if (isnan(ends[0]) || isnan(ends[1]))
        return f.value;
    const range held = between(ends[0], ends[1]);
    if (range_keeps_sign(f.slope))
        return held;
    const double reach = range_farthest(f.slope) * width / 2, mean = ends[0] / 2 + ends[1] / 2;
    if (isfinite(reach + mean))
        f.value = confined(f.value, mean - reach, mean + reach);
    return range_hull(f.value, held);
}

static void mark_what_matters(const program *code, enclosure *nodes) {
    nodes[code->results[0]].matters = nodes[code->results[code->parts - 1]].matters = true;
    for (size_t id = code->count; id-- > 0;) {
        const instruction *step = &code->code[id];
        const range first = nodes[step->operands[0]].value;
        bool needed[3] = {true, true, true};
        if (is_shut(step, nodes))
            needed[gate_is_shut(step->k, range_is_zero(first), false)] = false;
        else if (step->op == OP_SELECT && (first.low >= 0 || first.high < 0))
            needed[first.low >= 0 ? 2 : 1] = false;
        for (int k = 0; nodes[id].matters && k < operand_count(step->op); k++)
            nodes[step->operands[k]].matters |= needed[k];
    }
}

void program_enclose(const program *code, const node_values *ends, double width, enclosure *nodes) {
    for (node_id id = 0; id < code->count; id++) {
        const instruction *step = &code->code[id];
        const double rate = step->op == OP_T;
        enclosure f = operand_count(step->op)
                          ? enclose_operation(step, nodes)
                          : (enclosure){.value = everything, .slope = {rate, rate}};
        f.value = tightened(f, ends[id], width);
        nodes[id] = f;
    }
    mark_what_matters(code, nodes);
}
