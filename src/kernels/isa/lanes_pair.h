/* Two unknowns and no forcing, in the frame of the diagonal. Part of lanes.c.
 *
 * With A = [a b; c d] and u = (exp(integral of a) v, exp(integral of d) w), the equation is
 * v' = B w, w' = C v, where B = b exp(phase), C = c exp(-phase) and phase' = d - a. Putting the
 * first into the second leaves (I - C T B T) y = C (v0 + T B w0) for y = w' at the nodes: half the
 * unknowns, and an eighth of the elimination. */

enum {
    PAIR_COLUMNS = 4,                /* of T B T that are summed at once */
    PAIR_ROWS = LANE_MOST_NODES / 2, /* likewise of T times a vector */
};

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

/* The integral over the panel of a function that is given at the nodes. */
ALWAYS_INLINE number integral_of(const lane_rule *rule, const number *values) {
    const size_t node = rule->nodes;
    number sum = {{0}, {0}};
    for (size_t k = 0; k < rule->nodes; k++) {
        sum.real += rule->integrals[node][k] * values[k].real;
        sum.imaginary += rule->integrals[node][k] * values[k].imaginary;
    }
    return sum;
}

/* Its integrals to all nodes. What spills past the last node means nothing. */
ALWAYS_INLINE void integrals_to_nodes(const lane_rule *rule, const number *values,
                                      number *integrals) {
    for (size_t first = 0; first < rule->nodes; first += PAIR_ROWS) {
        vector sums[PAIR_ROWS][2];
        UNROLLED for (size_t i = 0; i < PAIR_ROWS; i++) sums[i][0] = sums[i][1] = (vector){0};
        ROLLED for (size_t k = 0; k < rule->nodes; k++) {
            UNROLLED for (size_t i = 0; i < PAIR_ROWS; i++) {
                sums[i][0] += rule->integrals[first + i][k] * values[k].real;
                sums[i][1] += rule->integrals[first + i][k] * values[k].imaginary;
            }
        }
        UNROLLED for (size_t i = 0; i < PAIR_ROWS; i++) {
            integrals[first + i].real = sums[i][0];
            integrals[first + i].imaginary = sums[i][1];
        }
    }
}

/* Multiplies b and c by their phases, and returns the factors of the frame at the end, less 1. */
ALWAYS_INLINE void enter_frame(const lane_system *system, const lane_rule *rule,
                               const vector *matrices, number *upper, number *lower,
                               number *factors, size_t parts) {
    number diagonal[2][LANE_MOST_NODES], rates[LANE_MOST_NODES], phases[LANE_MOST_NODES];
    for (size_t k = 0; k < rule->nodes; k++) {
        const number a = diagonal[0][k] = get(matrices, 4 * k, parts);
        const number d = diagonal[1][k] = get(matrices, 4 * k + 3, parts);
        rates[k] = (number){d.real - a.real, d.imaginary - a.imaginary};
    }
    integrals_to_nodes(rule, rates, phases);
    for (size_t k = 0; k < rule->nodes; k++) {
        const number phase = phases[k];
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
        factors[i] = exponential_less_one(system, integral_of(rule, diagonal[i]), parts);
}

/* Row `node` of -T B T, times a factor, and then of T B 1, which is returned. */
ALWAYS_INLINE number set_pair_row(const lane_rule *rule, size_t nodes, size_t node,
                                  const number *upper, number factor, vector *row, size_t parts) {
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

/* The increments of v and of w, from the two rows of a border as in lanes_collocate.h. */
ALWAYS_INLINE void solve_pair(const lane_rule *rule, size_t nodes, const number *upper,
                              const number *lower, vector *table, number *step, size_t parts) {
    const size_t width = nodes + 2;
    const number zero = {{0}, {0}}, one = {vector_splat(1), {0}};
    vector *row = table;
    for (size_t i = 0; i <= nodes; i++, row += width * parts) {
        const number factor = i < nodes ? lower[i] : one;
        const number total = set_pair_row(rule, nodes, i, upper, factor, row, parts);
        row[i * parts] += 1;
        put(row, nodes, parts, i < nodes ? factor : zero);
        put(row, nodes + 1, parts, product(factor, total, parts));
    }
    for (size_t j = 0; j < width; j++)
        put(row, j, parts, scaled(one, j < nodes ? -rule->integrals[nodes][j] : 0));
    eliminate(table, nodes, width, width, parts);
    for (size_t k = 0; k < 4; k++)
        step[k] = get(table, (nodes + k / 2) * width + nodes + k % 2, parts);
}

/* Up to this coupling, the series of a unitary pair is short and cancels little. */
ALWAYS_INLINE bool is_weakly_coupled(const lane_rule *rule, const number *lower) {
    vector largest = {0};
    for (size_t k = 0; k < rule->nodes; k++)
        largest = maximum(largest,
                          lower[k].real * lower[k].real + lower[k].imaginary * lower[k].imaginary);
    return !any_exceeds(largest, LANE_SERIES_COUPLING * LANE_SERIES_COUPLING);
}

/* Sums the resolvent's series 1 + T C + T B T C + ... until a term is negligible. That gives the
 * first column, and a unitary step with determinant 1 has the second from it. */
static void sum_pair(const lane_rule *rule, const number *upper, const number *lower,
                     vector negligible, number *step) {
    number slopes[LANE_MOST_NODES], term[LANE_MOST_NODES],
        sums[2] = {{{0}, {0}}, integral_of(rule, lower)};
    integrals_to_nodes(rule, lower, term);
    for (size_t count = 0;; count++) {
        const number *coupling = count % 2 ? lower : upper;
        vector real = {0}, imaginary = {0}, size = {0};
        ROLLED for (size_t k = 0; k < rule->nodes; k++) {
            const number slope = product(coupling[k], term[k], 2);
            slopes[k].real = slope.real;
            slopes[k].imaginary = slope.imaginary;
            real += rule->integrals[rule->nodes][k] * slope.real;
            imaginary += rule->integrals[rule->nodes][k] * slope.imaginary;
            size += rule->integrals[rule->nodes][k] * magnitude(slope, 2);
        }
        sums[count % 2].real += real;
        sums[count % 2].imaginary += imaginary;
        if (!any_exceeds(size - negligible, DBL_EPSILON / 8))
            break;
        integrals_to_nodes(rule, slopes, term);
    }
    step[0] = sums[0];
    step[1] = (number){-sums[1].real, sums[1].imaginary};
    step[2] = sums[1];
    step[3] = (number){sums[0].real, -sums[0].imaginary};
}

ALWAYS_INLINE void step_of_pair(const lane_system *system, const lane_rule *rule,
                                const vector *matrices, vector negligible, vector *table,
                                number *step, size_t parts) {
    const size_t nodes = rule->nodes;
    number upper[LANE_MOST_NODES], lower[LANE_MOST_NODES], factors[2];
    for (size_t k = 0; k < nodes; k++) {
        upper[k] = get(matrices, 4 * k + 1, parts);
        lower[k] = get(matrices, 4 * k + 2, parts);
    }
    const bool has_frame = system->is_damped || system->is_turning;
    factors[0] = factors[1] = (number){{0}, {0}};
    if (has_frame)
        enter_frame(system, rule, matrices, upper, lower, factors, parts);
    /* With a few real nodes, as between close output times, the loops would cost more than their
     * bodies. So those counts get copies in which they are constants. */
    vector local[8 * 9];
    if (parts == 1 && nodes == 2)
        solve_pair(rule, 2, upper, lower, local, step, 1);
    else if (parts == 1 && nodes == 3)
        solve_pair(rule, 3, upper, lower, local, step, 1);
    else if (parts == 1 && nodes == 4)
        solve_pair(rule, 4, upper, lower, local, step, 1);
    else if (parts == 1 && nodes == 5)
        solve_pair(rule, 5, upper, lower, local, step, 1);
    else if (parts == 1 && nodes == 6)
        solve_pair(rule, 6, upper, lower, local, step, 1);
    else if (parts == 2 && system->is_unitary && nodes >= LANE_SERIES_NODES &&
             is_weakly_coupled(rule, lower))
        sum_pair(rule, upper, lower, negligible, step);
    else
        solve_pair(rule, nodes, upper, lower, table, step, parts);
    for (size_t k = 0; has_frame && k < 4; k++)
        step[k] =
            add_product(step[k], factors[k / 2],
                        (number){step[k].real + (double)(k % 3 == 0), step[k].imaginary}, parts);
}

ALWAYS_INLINE void collocate_pair_in(const lane_system *system, const lane_rule *rule,
                                     const lane_rule *lower, const lane_input *input, vector *work,
                                     vector *result, size_t parts) {
    const size_t size = 4 * parts, nodes = rule->nodes;
    vector *table = work + 2 * nodes * size;
    number steps[2][4];
    assemble(system, input, 0, 2 * nodes - 1, size, work);
    const vector negligible = input->negligible * absolute(vector_load(input->lengths));

    ROLLED for (size_t pass = 0; pass < 2; pass++) {
        step_of_pair(system, pass ? lower : rule, work + pass * nodes * size, negligible, table,
                     steps[pass], parts);
    }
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
