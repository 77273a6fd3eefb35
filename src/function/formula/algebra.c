#include "function/formula/algebra.h"

#include <math.h>

/* A whole power of a complex number is multiplied out up to this exponent. */
enum { LARGEST_MULTIPLIED_POWER = 1024 };

static quantity pair(node_id re, node_id im) {
    return (quantity){re, im, true};
}

static quantity times_i(graph *g, double sign, quantity z) {
    const node_id re = graph_scale(g, -sign, z.im);
    return pair(re, graph_scale(g, sign, z.re));
}

static quantity shifted(graph *g, double k, quantity z) {
    return pair(graph_shift(g, k, z.re), z.im);
}

quantity quantity_scale(graph *g, double k, quantity z) {
    z.re = graph_scale(g, k, z.re);
    z.im = graph_scale(g, k, z.im);
    return z;
}

quantity quantity_add(graph *g, quantity a, quantity b) {
    const node_id re = graph_add(g, a.re, b.re);
    return (quantity){re, graph_add(g, a.im, b.im), a.is_complex || b.is_complex};
}

quantity quantity_subtract(graph *g, quantity a, quantity b) {
    const node_id re = graph_subtract(g, a.re, b.re);
    return (quantity){re, graph_subtract(g, a.im, b.im), a.is_complex || b.is_complex};
}

quantity quantity_multiply(graph *g, quantity a, quantity b) {
    const node_id reals = graph_multiply(g, a.re, b.re);
    if (!a.is_complex && !b.is_complex)
        return quantity_real(reals);
    const node_id re = graph_subtract(g, reals, graph_multiply(g, a.im, b.im));
    const node_id cross = graph_multiply(g, a.re, b.im);
    /* z conj(z) is real, and is seen to be. */
    const node_id other = graph_multiply(g, a.im, b.re);
    return pair(re, other == graph_scale(g, -1, cross) ? ZERO_NODE : graph_add(g, cross, other));
}

static node_id squared_modulus(graph *g, quantity z) {
    const node_id first = graph_power(g, z.re, 2);
    return graph_add(g, first, graph_power(g, z.im, 2));
}

static bool is_constant(const graph *g, quantity z) {
    return graph_is_constant(g, z.re) && graph_is_constant(g, z.im);
}

node_id quantity_modulus(graph *g, quantity z) {
    if (z.re == ZERO_NODE || z.im == ZERO_NODE)
        return graph_call(g, OP_ABS, z.im == ZERO_NODE ? z.re : z.im);
    if (is_constant(g, z))
        return graph_constant(g, hypot(g->nodes[z.re].value, g->nodes[z.im].value));
    return graph_call(g, OP_SQRT, squared_modulus(g, z));
}

static quantity over_real(graph *g, quantity z, node_id divisor) {
    z.re = graph_divide(g, z.re, divisor);
    if (z.is_complex)
        z.im = graph_divide(g, z.im, divisor);
    return z;
}

quantity quantity_divide(graph *g, quantity a, quantity b) {
    a.is_complex |= b.is_complex;
    if (b.im == ZERO_NODE)
        return over_real(g, a, b.re);
    if (b.re == ZERO_NODE)
        return over_real(g, times_i(g, -1, a), b.im);
    if (is_constant(g, b)) {
        /* A power of two keeps the squares within range. */
        const double unit = exp2(-logb(hypot(g->nodes[b.re].value, g->nodes[b.im].value)));
        a = quantity_scale(g, unit, a);
        b = quantity_scale(g, unit, b);
    }
    const quantity above = quantity_multiply(g, a, pair(b.re, graph_scale(g, -1, b.im)));
    return over_real(g, above, squared_modulus(g, b));
}

/* 1 on and above the real axis, -1 below it. */
static node_id side_of_cut(graph *g, quantity z) {
    return graph_shift(g, -1, graph_scale(g, 2, graph_call(g, OP_STEP, z.im)));
}

/* The angle from the nearer half of the real axis is 2 atan(y / (|z| + |x|)). */
node_id quantity_angle(graph *g, quantity z) {
    if (is_constant(g, z))
        return graph_constant(g, atan2(g->nodes[z.im].value, g->nodes[z.re].value));
    const node_id modulus = quantity_modulus(g, z);
    const node_id below = graph_add(g, modulus, graph_call(g, OP_ABS, z.re));
    const node_id near = graph_scale(g, 2, graph_call(g, OP_ATAN, graph_divide(g, z.im, below)));
    const node_id far = graph_subtract(g, graph_scale(g, M_PI, side_of_cut(g, z)), near);
    return graph_select(g, z.re, near, far);
}

/* The larger part is sqrt((|z| + |x|) / 2), and the product of the two is y / 2. */
static quantity complex_sqrt(graph *g, quantity z) {
    const node_id modulus = quantity_modulus(g, z);
    const node_id sum = graph_add(g, modulus, graph_call(g, OP_ABS, z.re));
    const node_id large = graph_call(g, OP_SQRT, graph_scale(g, 0.5, sum));
    const node_id small =
        z.im == ZERO_NODE ? ZERO_NODE : graph_divide(g, z.im, graph_scale(g, 2, large));
    const node_id side = side_of_cut(g, z);
    const node_id re = graph_select(g, z.re, large, graph_multiply(g, side, small));
    return pair(re, graph_select(g, z.re, small, graph_multiply(g, side, large)));
}

static quantity complex_log(graph *g, quantity z) {
    const node_id re = graph_call(g, OP_LOG, quantity_modulus(g, z));
    return pair(re, quantity_angle(g, z));
}

/* even(x) cos y + i odd(x) sin y, which is the form of exp, sinh and cosh. */
static quantity turned(graph *g, operation even, operation odd, quantity z) {
    const node_id cosine = graph_call(g, OP_COS, z.im), sine = graph_call(g, OP_SIN, z.im);
    const node_id re = graph_multiply(g, graph_call(g, even, z.re), cosine);
    return pair(re, graph_multiply(g, graph_call(g, odd, z.re), sine));
}

/* With T = tanh x: (T + i (1 - T^2) sin y cos y) / (cos^2 y + T^2 sin^2 y), free of overflow. */
static quantity complex_tanh(graph *g, quantity z) {
    const node_id cosine = graph_call(g, OP_COS, z.im), sine = graph_call(g, OP_SIN, z.im);
    const node_id ratio = graph_call(g, OP_TANH, z.re);
    const node_id both = graph_multiply(g, sine, cosine);
    const node_id im = graph_divide(g, both, graph_power(g, graph_call(g, OP_COSH, z.re), 2));
    const node_id below = squared_modulus(g, pair(cosine, graph_multiply(g, ratio, sine)));
    return over_real(g, pair(ratio, im), below);
}

/* Kahan's forms, from "Branch cuts for complex elementary functions". With p = sqrt(z - 1) and
 * q = sqrt(z + 1): acosh z = asinh(Re(conj(p) q)) + 2i atan2(Im p, Re q). */
static quantity complex_acosh(graph *g, quantity z) {
    const quantity p = complex_sqrt(g, shifted(g, -1, z)), q = complex_sqrt(g, shifted(g, 1, z));
    const quantity product = quantity_multiply(g, pair(p.re, graph_scale(g, -1, p.im)), q);
    const node_id re = graph_call(g, OP_ASINH, product.re);
    return pair(re, graph_scale(g, 2, quantity_angle(g, pair(q.re, p.im))));
}

/* acos z is -i acosh z on and above the real axis, and +i acosh z below it. */
static quantity complex_acos(graph *g, quantity z) {
    const quantity turned_back = times_i(g, -1, complex_acosh(g, z));
    return quantity_multiply(g, quantity_real(side_of_cut(g, z)), turned_back);
}

static quantity complex_asin(graph *g, quantity z) {
    return shifted(g, M_PI_2, quantity_scale(g, -1, complex_acos(g, z)));
}

/* (log(z + 1) - log(z - 1) +- i pi) / 2, with the sign that puts both cuts on their upper side. */
static quantity complex_atanh(graph *g, quantity z) {
    const quantity above = complex_log(g, shifted(g, 1, z));
    quantity sum = quantity_subtract(g, above, complex_log(g, shifted(g, -1, z)));
    sum.im = graph_add(g, sum.im, graph_scale(g, M_PI, side_of_cut(g, z)));
    return quantity_scale(g, 0.5, sum);
}

static bool in_real_domain(const graph *g, operation op, quantity z) {
    if (z.im != ZERO_NODE)
        return false;
    const bool fixed = !graph_has(g, z.re, NODE_VARIES);
    const double x = g->nodes[z.re].value;
    switch (op) {
    case OP_SQRT:
    case OP_LOG:
        return fixed ? !(x < 0) : !z.is_complex;
    case OP_ASIN:
    case OP_ACOS:
    case OP_ATANH:
        return fixed ? !(fabs(x) > 1) : !z.is_complex;
    case OP_ACOSH:
        return fixed ? !(x < 1) : !z.is_complex;
    default:
        return true;
    }
}

quantity quantity_call(graph *g, operation op, quantity z) {
    if (in_real_domain(g, op, z))
        return (quantity){graph_call(g, op, z.re), ZERO_NODE, z.is_complex};
    switch (op) {
    case OP_SQRT:
        return complex_sqrt(g, z);
    case OP_LOG:
        return complex_log(g, z);
    case OP_EXP:
        return turned(g, OP_EXP, OP_EXP, z);
    case OP_SINH:
        return turned(g, OP_SINH, OP_COSH, z);
    case OP_COSH:
        return turned(g, OP_COSH, OP_SINH, z);
    case OP_SIN:
        return times_i(g, -1, turned(g, OP_SINH, OP_COSH, times_i(g, 1, z)));
    case OP_COS:
        return turned(g, OP_COSH, OP_SINH, times_i(g, 1, z));
    case OP_TANH:
        return complex_tanh(g, z);
    case OP_ACOSH:
        return complex_acosh(g, z);
    case OP_ACOS:
        return complex_acos(g, z);
    case OP_ASIN:
        return complex_asin(g, z);
    case OP_ASINH:
        return times_i(g, -1, complex_asin(g, times_i(g, 1, z)));
    case OP_ATAN:
        return times_i(g, -1, complex_atanh(g, times_i(g, 1, z)));
    default:
        return complex_atanh(g, z);
    }
}

static quantity multiplied_out(graph *g, quantity base, int exponent) {
    quantity result = pair(ONE_NODE, ZERO_NODE);
    for (int rest = exponent < 0 ? -exponent : exponent; rest; rest /= 2) {
        if (rest % 2)
            result = quantity_multiply(g, result, base);
        if (rest > 1)
            base = quantity_multiply(g, base, base);
    }
    return exponent < 0 ? quantity_divide(g, quantity_real(ONE_NODE), result) : result;
}

static quantity constant_power(graph *g, quantity base, double k) {
    const bool whole = k == floor(k);
    if (whole ? base.im == ZERO_NODE : in_real_domain(g, OP_SQRT, base))
        return (quantity){graph_power(g, base.re, k), ZERO_NODE, base.is_complex};
    if (whole && fabs(k) <= LARGEST_MULTIPLIED_POWER)
        return multiplied_out(g, base, (int)k);
    if (k == 0.5)
        return complex_sqrt(g, base);
    const node_id modulus = graph_power(g, quantity_modulus(g, base), k);
    const quantity phase = pair(ZERO_NODE, graph_scale(g, k, quantity_angle(g, base)));
    return quantity_multiply(g, quantity_real(modulus), turned(g, OP_EXP, OP_EXP, phase));
}

quantity quantity_power(graph *g, quantity base, quantity exponent) {
    base.is_complex |= exponent.is_complex;
    const bool real = exponent.im == ZERO_NODE;
    if (real && graph_is_constant(g, exponent.re))
        return constant_power(g, base, g->nodes[exponent.re].value);
    node_id sign = ONE_NODE;
    if (real && base.im == ZERO_NODE && graph_has(g, exponent.re, NODE_WHOLE) &&
        !graph_has(g, base.re, NODE_VARIES) && g->nodes[base.re].value < 0) {
        /* (-1)^n = 1 - 2n + 4 floor(n / 2), so that (-1)^floor(t) stays real. */
        const node_id halves = graph_call(g, OP_FLOOR, graph_scale(g, 0.5, exponent.re));
        const node_id odd = graph_subtract(g, exponent.re, graph_scale(g, 2, halves));
        sign = graph_shift(g, 1, graph_scale(g, -2, odd));
        base.re = graph_scale(g, -1, base.re);
    }
    const quantity logarithm = quantity_multiply(g, exponent, quantity_call(g, OP_LOG, base));
    return quantity_multiply(g, quantity_real(sign), quantity_call(g, OP_EXP, logarithm));
}
