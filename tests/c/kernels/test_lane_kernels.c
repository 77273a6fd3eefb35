/* The lane kernels against a plain Taylor series for u' = (G0 + t G1) (u, 1). */
#include "kernels/lanes.h"
#include "legendre/rule.h"
#include "support/testing.h"

#include <float.h>
#include <stdlib.h>

enum { MOST = 5, WIDEST = MOST + 2, POINTS = 2 * LANE_MOST_NODES * LANE_MOST_LANES };

typedef struct specimen {
    lane_system system;
    lane_entry entries[4 * MOST * WIDEST];
    double complex g[2][WIDEST][WIDEST];
} specimen;

static void draw(specimen *s, size_t rows, size_t columns, size_t parts, size_t channels,
                 uint64_t *seed) {
    *s = (specimen){
        .system = {rows, columns, parts, s->entries, .is_damped = true, .is_turning = parts == 2}};
    for (uint32_t channel = 0; channel < channels; channel++)
        for (uint32_t slot = 0; slot < rows * columns * parts; slot++) {
            const double value = random_uniform(seed, -1, 1) / (double)rows;
            s->entries[s->system.entry_count++] = (lane_entry){channel, slot, value};
            s->g[channel][slot / parts / columns][slot / parts % columns] +=
                slot % parts ? I * value : value;
        }
    for (size_t k = 0; k < rows * rows; k++)
        s->system.balance[k / rows][k % rows] = 1;
}

/* Keeps the skew-Hermitian part of a complex pair. */
static void make_unitary(specimen *s) {
    s->system.is_unitary = true;
    s->system.is_damped = false;
    for (size_t channel = 0; channel < 2; channel++) {
        double complex(*g)[WIDEST] = s->g[channel];
        g[0][0] = I * cimag(g[0][0]);
        g[1][1] = I * cimag(g[1][1]);
        g[0][1] = -conj(g[1][0]);
        for (size_t slot = 0; slot < 8; slot++) {
            const double complex value = g[slot / 4][slot / 2 % 2];
            s->entries[8 * channel + slot].value = slot % 2 ? cimag(value) : creal(value);
        }
    }
}

/* Entry (row, column) of the step over [0, length]. */
static double complex plain_step(const specimen *s, double length, size_t row, size_t column) {
    double complex terms[60][WIDEST] = {{0}}, sum = 0;
    terms[1][column] = 1;
    for (size_t k = 2; k < 60; k++) {
        for (size_t i = 0; i < s->system.rows; i++)
            for (size_t j = 0; j < s->system.columns; j++)
                terms[k][i] +=
                    (s->g[0][i][j] * terms[k - 1][j] + length * s->g[1][i][j] * terms[k - 2][j]) *
                    length / (k - 1.0);
        sum += terms[k][row];
    }
    return sum;
}

static lane_rule gauss(size_t count) {
    long double nodes[LANE_MOST_NODES], weights[LANE_MOST_NODES], row[LANE_MOST_NODES];
    lane_rule rule = {.nodes = count};
    rule_compute(RULE_GAUSS, count, nodes, weights);
    for (size_t i = 0; i <= count; i++) {
        rule_integral_row(count, nodes, weights, i < count ? nodes[i] : 1, row);
        for (size_t j = 0; j < count; j++) {
            rule.integrals[i][j] = (double)row[j];
            rule.points[j] = (double)nodes[j];
        }
    }
    return rule;
}

typedef enum kernel_kind { GENERAL, PAIR, EXPONENTIAL } kernel_kind;

/* The true error of each entry is at rounding, or else within the kernel's estimate. */
static void check(const lane_kernels *kernels, kernel_kind kind, const specimen *s, size_t nodes,
                  double longest) {
    const lane_system *system = &s->system;
    const size_t lanes = kernels->lanes;
    const lane_rule rules[2] = {gauss(nodes), gauss(nodes - 1)};
    const lane_layout layout = lane_layout_of(system->rows, system->columns, system->parts);
    double lengths[LANE_MOST_LANES], values[2][POINTS];
    for (size_t k = 0; k < (2 * nodes - 1) * lanes; k++) {
        lengths[k % lanes] = longest * (k % 2 ? -1 : 1) / (1 + 0.1 * (double)(k % lanes));
        values[0][k] = 1;
        values[1][k] = lengths[k % lanes] * rules[k / lanes >= nodes].points[k / lanes % nodes];
    }
    double *work = malloc(lane_work_size(system, nodes) * lanes * sizeof(double));
    double *result = malloc(layout.total * lanes * sizeof(double));
    const lane_input input = {lengths, values[0], POINTS, nodes % 2 ? 1e-9 : 0};
    if (kind == EXPONENTIAL)
        kernels->exponentiate(system, &input, work, result);
    else
        (kind == PAIR ? kernels->collocate_pair : kernels->collocate)(system, rules, rules + 1,
                                                                      &input, work, result);
    for (size_t lane = 0; lane < lanes; lane++) {
        double error = 0, estimate = 0, size = 1;
        for (size_t k = 0; k < system->rows * system->columns; k++) {
            const double *number = result + k * system->parts * lanes + lane;
            const double complex wanted =
                plain_step(s, lengths[lane], k / system->columns, k % system->columns);
            error += cabs(CMPLX(number[0], system->parts == 2 ? number[lanes] : 0) - wanted);
            estimate += result[(layout.errors + k) * lanes + lane];
            size += cabs(wanted);
        }
        assert_at_most(error, estimate + 4e-15 * size +
                                  system->is_unitary * input.negligible * fabs(lengths[lane]));
        assert_at_most(estimate, nodes > 8 ? 1e-13 + system->is_unitary * input.negligible : 0.1);
    }
    free(work);
    free(result);
}

static void kernels_match_the_series(void **unused) {
    (void)unused;
    uint64_t seed = 1;
    specimen s;
    for (isa set = ISA_BASELINE; set <= isa_best(); set++)
        for (size_t parts = 1; parts <= 2; parts++) {
            const lane_kernels *kernels = KERNEL_SELECT(lane_table, set);
            for (size_t nodes = 2; nodes <= LANE_MOST_NODES; nodes++) {
                const size_t rows = 1 + nodes % MOST;
                draw(&s, rows, rows + nodes % 3 + (rows == 2), parts, 2, &seed);
                check(kernels, GENERAL, &s, nodes, 0.3);
                draw(&s, 2, 2, parts, 2, &seed);
                check(kernels, PAIR, &s, nodes, 0.3);
                if (parts == 2) {
                    make_unitary(&s);
                    check(kernels, PAIR, &s, nodes, nodes > 10 ? 1 : 0.3);
                }
                draw(&s, rows, rows + nodes % 3, parts, 1, &seed);
                check(kernels, EXPONENTIAL, &s, 2, 0.02 * (double)(nodes * nodes));
            }
        }
}

static void nodes_lie_in_their_panels(void **unused) {
    (void)unused;
    const double points[] = {0.1, 0.5, 0.8};
    double edges[LANE_MOST_LANES + 1], lengths[LANE_MOST_LANES], times[3 * LANE_MOST_LANES];
    for (isa set = ISA_BASELINE; set <= isa_best(); set++) {
        const lane_kernels *kernels = KERNEL_SELECT(lane_table, set);
        for (size_t k = 0; k <= LANE_MOST_LANES; k++)
            edges[k] = 100 - (double)(k * k);
        assert_true(kernels->place_nodes(edges, 3, points, lengths, times));
        for (size_t k = 0; k < 3 * kernels->lanes; k++) {
            const size_t lane = k % kernels->lanes;
            assert_close(lengths[lane], -(2.0 * lane + 1), 0);
            assert_close(times[k], edges[lane] + lengths[lane] * points[k / kernels->lanes], 1e-13);
        }
        edges[2] = nextafter(edges[1], 0);
        assert_false(kernels->place_nodes(edges, 3, points, lengths, times));
    }
}

/* Two rows of sizes 3 and 4 units, and a forcing column. The last lane has overflowed. */
static void errors_are_weighed_by_the_state(void **unused) {
    (void)unused;
    const lane_system system = {.rows = 2, .columns = 3, .parts = 1};
    const lane_layout layout = lane_layout_of(2, 3, 1);
    const double unit = 1e200, errors[] = {1e-9, 0, 0, 0, 0.5e-9, 2e-9 * unit};
    const double edges[LANE_MOST_LANES + 1] = {0, 1, 2, 3, 4, 5, 6, 7, 8};
    for (isa set = ISA_BASELINE; set <= isa_best(); set++) {
        const lane_kernels *kernels = KERNEL_SELECT(lane_table, set);
        const size_t lanes = kernels->lanes;
        double result[20 * LANE_MOST_LANES] = {0};
        lane_errors found = {0};
        for (size_t lane = 0; lane < lanes; lane++) {
            for (size_t k = 0; k < 6; k++) {
                result[(layout.errors + k) * lanes + lane] = errors[k] * (lane + 1.0);
                result[(layout.magnitudes + k) * lanes + lane] = k == 0 || k == 4;
            }
            found.row_sizes[0][lane] = 3 * unit;
            found.row_sizes[1][lane] = 4 * unit;
            found.norm[lane] = lane + 1 < lanes ? 5 * unit : INFINITY;
        }
        kernels->measure(&system, result, edges, unit, &found);
        for (size_t lane = 0; lane + 1 < lanes; lane++) {
            assert_close(found.truncation[lane] / unit, 5e-9 * (lane + 1.0), 2e-15);
            assert_close(found.truncation_shares[1][lane], 0.8, 1e-15);
            assert_close(found.noise[lane] / (DBL_EPSILON * unit), 5, 1e-14);
            assert_close(found.rounding_shares[0][lane], 0.6, 1e-15);
        }
        assert_true(found.truncation[lanes - 1] == INFINITY);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(kernels_match_the_series),
                                       cmocka_unit_test(nodes_lie_in_their_panels),
                                       cmocka_unit_test(errors_are_weighed_by_the_state)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
