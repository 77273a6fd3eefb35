/* Two unknowns and no forcing, in the frame of the diagonal. Part of lanes.c.
 *
 * With A = [a b; c d] and u = (exp(integral of a) v, exp(integral of d) w), the equation is
 * v' = B w, w' = C v, where B = b exp(phase), C = c exp(-phase) and phase' = d - a. Putting the
 * first into the second leaves (I - C T B T) y = C (v0 + T B w0) for y = w' at the nodes: half the
 * unknowns, and an eighth of the elimination. */

enum { PAIR_COLUMNS = 4 }; /* of T B T that are summed at once */

/* exp(z) - 1, without cancellation. */
ALWAYS_INLINE number exponential_less_one(const lane_system *system, number z, size_t parts) {
    vector growth = {0};
    if (system->is_damped)
        growth = CALL(expm1, u10, z.real);
    if (parts == 1 || !system->is_turning)
        return (number){growth, {0}};
    const circle_point half = vector_sincos(0.5 * z.imaginary);
    const vector factor = 2 * half.sine * (1 + growth);
    return (number){growth - factor * half.sine, factor * half.cosine};
}

/* The integral of one entry of G, or of a difference of two, to a node or to the end. */
ALWAYS_INLINE number integral_to(const lane_rule *rule, size_t node, const number *values) {
    number sum = {{0}, {0}};
    for (size_t k = 0; k < rule->nodes; k++) {
        sum.real += rule->integrals[node][k] * values[k].real;
        sum.imaginary += rule->integrals[node][k] * values[k].imaginary;
    }
    return sum;
}

/* Multiplies b and c by their phases, and returns the factors of the frame at the end, less 1. */
ALWAYS_INLINE void enter_frame(const lane_system *system, const lane_rule *rule,
                               const vector *matrices, number *upper, number *lower,
                               number *factors, size_t parts) {
    number diagonal[2][LANE_MOST_NODES], rates[LANE_MOST_NODES];
    for (size_t k = 0; k < rule->nodes; k++) {
        const number a = diagonal[0][k] = get(matrices, 4 * k, parts);
        const number d = diagonal[1][k] = get(matrices, 4 * k + 3, parts);
        rates[k] = (number){d.real - a.real, d.imaginary - a.imaginary};
    }
    for (size_t k = 0; k < rule->nodes; k++) {
        const number phase = integral_to(rule, k, rates);
        if (system->is_damped) {
            const vector size = CALL(exp, u10, phase.real), inverse = 1 / size;
            upper[k] = (number){size * upper[k].real, size * upper[k].imaginary};
            lower[k] = (number){inverse * lower[k].real, inverse * lower[k].imaginary};
        }
        if (parts == 2 && system->is_turning) {
            const circle_point turn = vector_sincos(phase.imaginary);
            upper[k] = product(upper[k], (number){turn.cosine, turn.sine}, parts);
            lower[k] = product(lower[k], (number){turn.cosine, -turn.sine}, parts);
        }
    }
    for (size_t i = 0; i < 2; i++)
        factors[i] =
            exponential_less_one(system, integral_to(rule, rule->nodes, diagonal[i]), parts);
}

/* Row `node` of -T B T, times a factor, and then of T B 1, which is returned. */
ALWAYS_INLINE number set_pair_row(const lane_rule *rule, size_t node, const number *upper,
                                  number factor, vector *row, size_t parts) {
    const size_t nodes = rule->nodes;
    vector weighted[2 * LANE_MOST_NODES];
    number total = {{0}, {0}};
    for (size_t k = 0; k < nodes; k++) {
        const number term = scaled(upper[k], rule->integrals[node][k]);
        total = (number){total.real + term.real, total.imaginary + term.imaginary};
        put(weighted, k, parts, product(factor, term, parts));
    }
    for (size_t j = 0; j < nodes; j += PAIR_COLUMNS) {
        vector sums[PAIR_COLUMNS][2] = {{{0}}};
        for (size_t k = 0; k < nodes; k++) {
            const number term = get(weighted, k, parts);
            UNROLLED for (size_t c = 0; c < PAIR_COLUMNS; c++) {
                sums[c][0] -= rule->integrals[k][j + c] * term.real;
                sums[c][1] -= rule->integrals[k][j + c] * term.imaginary;
            }
        }
        /* What spills past the last node is overwritten afterwards. */
        UNROLLED for (size_t c = 0; c < PAIR_COLUMNS; c++)
            put(row, j + c, parts, (number){sums[c][0], sums[c][1]});
    }
    return total;
}

ALWAYS_INLINE void step_of_pair(const lane_system *system, const lane_rule *rule,
                                const vector *matrices, vector *table, number *step, size_t parts) {
    const size_t nodes = rule->nodes, width = nodes + 2;
    const number zero = {{0}, {0}}, one = {vector_splat(1), {0}};
    const bool has_frame = system->is_damped || system->is_turning;
    number upper[LANE_MOST_NODES], lower[LANE_MOST_NODES], factors[2];
    for (size_t k = 0; k < nodes; k++) {
        upper[k] = get(matrices, 4 * k + 1, parts);
        lower[k] = get(matrices, 4 * k + 2, parts);
    }
    if (has_frame)
        enter_frame(system, rule, matrices, upper, lower, factors, parts);
    /* The two rows of the border give the increments of v and of w, as in lanes_collocate.h. */
    vector *row = table;
    for (size_t i = 0; i <= nodes; i++, row += width * parts) {
        const number factor = i < nodes ? lower[i] : one;
        const number total = set_pair_row(rule, i, upper, factor, row, parts);
        row[i * parts] += 1;
        put(row, nodes, parts, i < nodes ? factor : zero);
        put(row, nodes + 1, parts, product(factor, total, parts));
    }
    for (size_t j = 0; j < width; j++)
        put(row, j, parts, scaled(one, j < nodes ? -rule->integrals[nodes][j] : 0));
    eliminate(table, nodes, width, width, parts);
    for (size_t i = 0; i < 2; i++)
        for (size_t j = 0; j < 2; j++) {
            number entry = get(table, (nodes + i) * width + nodes + j, parts);
            if (has_frame)
                entry =
                    add_product(entry, factors[i],
                                (number){entry.real + (double)(i == j), entry.imaginary}, parts);
            step[2 * i + j] = entry;
        }
}

ALWAYS_INLINE void collocate_pair_in(const lane_system *system, const lane_rule *rule,
                                     const lane_rule *lower, const lane_input *input, vector *work,
                                     vector *result, size_t parts) {
    const size_t size = 4 * parts, nodes = rule->nodes;
    vector *table = work + 2 * nodes * size;
    number steps[2][4];
    assemble(system, input, 0, 2 * nodes - 1, size, work);
    ROLLED for (size_t pass = 0; pass < 2; pass++) step_of_pair(
        system, pass ? lower : rule, work + pass * nodes * size, table, steps[pass], parts);
    for (size_t k = 0; k < 4; k++) {
        put(result, k, parts, steps[0][k]);
        result[lane_layout_of(2, 2, parts).errors + k] = distance(steps[0][k], steps[1][k], parts);
    }
    summarise(system, work, work + nodes / 2 * size, work + (nodes - 1) * size, result, 2, 2,
              parts);
}

static void collocate_pair(const lane_system *system, const lane_rule *rule, const lane_rule *lower,
                           const lane_input *input, double *work, double *result) {
    if (system->parts == 2)
        collocate_pair_in(system, rule, lower, input, (vector *)work, (vector *)result, 2);
    else
        collocate_pair_in(system, rule, lower, input, (vector *)work, (vector *)result, 1);
}
