/* The claims on the ring and on the infinite matrices. */
#include "claims.h"
#include "legendre/rule.h"

#include <stdlib.h>

/* A(t) Theta, where A(t) at different times do not commute. */
static star_element *rotating_system(void) {
    star_element *entries[] = {theta("sin(3*t)"), theta("2"), theta("-3*t"), theta("cos(2*t)")};
    return element(star_element_blocks(2, 2, entries, &error));
}

void check_picard(void) {
    FILE *file = figure("picard");
    star_element *forcing[] = {theta("t*s"), theta("0"), theta("cos(t - s)"), theta("s")};
    const star_element *a = rotating_system(), *power = a;
    const star_element *b = element(star_element_blocks(2, 2, forcing, &error));
    const star_element *u = element(star_element_evolution(a, b, &error));
    const double norm = star_element_norm(a, &error);
    double worst_sum = 0, worst_power = 0, missed = 0;
    for (size_t k = 1; k <= 14; k++) {
        double bound = 0;
        const star_element *sum = element(star_element_picard(a, b, k, &bound, &error));
        missed = star_element_norm(element(star_element_difference(sum, u, &error)), &error);
        const double size = star_element_norm(power, &error);
        const double limit = pow(norm, (double)k) / tgamma((double)k);
        fprintf(file, "%zu %g %g %g %g\n", k, missed, bound, size, limit);
        worst_sum = fmax(worst_sum, missed / bound);
        worst_power = fmax(worst_power, size / limit);
        power = element(star_element_product(a, power, &error));
    }
    claim("|A^k| over the factorial bound, at its largest", worst_power, 0, 1);
    claim("error of a Picard sum over its bound, at its largest", worst_sum, 0, 1);
    claim("distance of the 14th Picard sum from the closed form", missed, 0, 1e-6);
}

/* The library stores the band alone, so the whole matrix comes from quadrature. */
void check_bandwidth(void) {
    enum { SIZE = 40, NODES = 64 };
    long double nodes[NODES], weights[NODES], p[NODES][SIZE], integrals[NODES][SIZE];
    double outside = 0, edge = INFINITY, difference = 0, dense[SIZE * SIZE];
    rule_compute(RULE_GAUSS, NODES, nodes, weights);
    for (size_t j = 0; j < NODES; j++) {
        rule_basis(SIZE, nodes[j], p[j]);
        rule_basis_integrals(SIZE, nodes[j], integrals[j]);
    }
    for (int d = 0; d <= 12; d++) {
        const double *banded = leading(matrix(star_coefficients_basis(ring, d, &error)), SIZE);
        for (int entry = 0; entry < SIZE * SIZE; entry++) {
            const int k = entry / SIZE, l = entry % SIZE;
            long double sum = 0;
            for (size_t j = 0; j < NODES; j++)
                sum += weights[j] * p[j][k] * p[j][d] * integrals[j][l];
            dense[entry] = (double)sum;
            difference = fmax(difference, fabs(dense[entry] - banded[entry]));
            outside = fmax(outside, abs(k - l) > d + 1 ? fabs(dense[entry]) : 0);
            edge = fmin(edge, abs(k - l) == d + 1 ? fabs(dense[entry]) : INFINITY);
        }
        if (d == 6)
            write_matrix(figure("bandwidth"), SIZE, dense);
    }
    claim("largest entry of B^(d) beyond diagonal d + 1, for d up to 12", outside, 0, 1e-15);
    claim("smallest entry on diagonal d + 1", edge, 1e-3, 1);
    claim("distance of the library's B^(d) from quadrature", difference, 0, 1e-15);
}

static double largest_on_diagonal(const double *values, size_t size, size_t offset) {
    double largest = 0;
    for (size_t k = offset; k < size; k++)
        largest = fmax(largest, fmax(fabs(values[k * size + k - offset]),
                                     fabs(values[(k - offset) * size + k])));
    return largest;
}

/* The pole of f at 5/4 sets the rate of its Legendre coefficients. */
void check_decay(void) {
    enum { SIZE = 60, LAST = 30 };
    FILE *file = figure("decay");
    const double rho = 1 / (1.5 + sqrt(1.25));
    const star_coefficients *f = theta_matrix("1 / (1.25 - t)");
    const double *entries[2] = {
        leading(f, SIZE),
        leading(matrix(star_coefficients_product(f, theta_matrix("exp(t)"), &error)), SIZE)};
    double constants[2] = {0, 0};
    for (size_t j = 0; j <= LAST; j++) {
        fprintf(file, "%zu %g", j, 4 * pow(rho, (double)j));
        for (size_t k = 0; k < 2; k++) {
            const double largest = largest_on_diagonal(entries[k], SIZE, j);
            constants[k] = fmax(constants[k], largest / pow(rho, (double)j));
            fprintf(file, " %g%s", largest, k ? "\n" : "");
        }
    }
    const double fall =
        largest_on_diagonal(entries[0], SIZE, LAST) / largest_on_diagonal(entries[0], SIZE, 10);
    claim("K in |F_kl| <= K rho^|k-l|, for f = 1/(1.25 - t)", constants[0], 0, 4);
    claim("the same for FG, with g = exp(t)", constants[1], 0, 4);
    claim("measured rate of decay over rho", pow(fall, 1.0 / (LAST - 10)) / rho, 0.9, 1.1);
}

static double distance_from_identity(const double *values, size_t size, double *residual) {
    double largest = 0;
    for (size_t k = 0; k < size * size; k++) {
        residual[k] = values[k] - (k % (size + 1) == 0);
        largest = fmax(largest, fabs(residual[k]));
    }
    return largest;
}

/* Weakly, phi(t)^T I phi(s) is delta: its integral against a function gives the function. */
void check_delta(void) {
    enum { SIZE = 24, NODES = 64, POINTS = 400 };
    const star_element *derivative = element(star_element_delta(ring, 1, NULL, &error));
    const star_coefficients *d = matrix(star_coefficients_element(
        element(star_element_product(derivative, theta("1"), &error)), &error));
    double residual[SIZE * SIZE], t[NODES], s[NODES], values[NODES], integral = 0;
    long double nodes[NODES], weights[NODES];
    claim("distance of the matrix of delta' * Theta from I",
          distance_from_identity(leading(d, SIZE), SIZE, residual), 0, 1e-15);
    rule_compute(RULE_GAUSS, NODES, nodes, weights);
    for (size_t j = 0; j < NODES; j++)
        t[j] = (double)nodes[j], s[j] = 0.4;
    star_coefficients_evaluate(d, SIZE, NODES, t, s, values, &error);
    for (size_t j = 0; j < NODES; j++)
        integral += (double)weights[j] * values[j] * cos(5 * t[j]);
    claim("error of phi(t)^T I phi(0.4) as a delta on cos(5t)", fabs(integral - cos(2)), 0, 1e-14);
    FILE *file = figure("delta");
    for (size_t j = 0; j <= POINTS; j++) {
        t[0] = (double)j / POINTS;
        star_coefficients_evaluate(d, 16, 1, t, s, values, &error);
        star_coefficients_evaluate(d, 64, 1, t, s, values + 1, &error);
        fprintf(file, "%g %g %g\n", t[0], values[0], values[1]);
    }
}

/* C comes from the ring's resolvent, which does not use coefficient matrices. */
void check_inverse(void) {
    enum { SIZE = 30, ORDER = 2 * SIZE };
    static double product[ORDER * ORDER], residual[ORDER * ORDER];
    const star_element *a = rotating_system();
    const star_element *identity = element(star_element_identity(ring, 2, &error));
    const star_coefficients *left =
        matrix(star_coefficients_element(element(star_element_resolvent(a, &error)), &error));
    const star_coefficients *right = matrix(
        star_coefficients_element(element(star_element_difference(identity, a, &error)), &error));
    const double *padded = leading(matrix(star_coefficients_product(left, right, &error)), SIZE);
    claim("largest entry of (I + C)(I - A) - I", distance_from_identity(padded, ORDER, residual), 0,
          1e-14);
    write_matrix(figure("inverse"), ORDER, residual);
    const double *x = leading(left, SIZE), *y = leading(right, SIZE);
    const double *inverse = leading(
        matrix(star_coefficients_resolvent(matrix(star_coefficients_element(a, &error)), &error)),
        SIZE);
    double difference = 0;
    for (size_t entry = 0; entry < ORDER * ORDER; entry++) {
        difference = fmax(difference, fabs(inverse[entry] - x[entry]));
        for (size_t j = 0; j < ORDER; j++)
            product[entry] += x[entry / ORDER * ORDER + j] * y[j * ORDER + entry % ORDER];
    }
    claim("the same if the factors are cut before they are multiplied",
          distance_from_identity(product, ORDER, residual), 1e-5, 1e-2);
    write_matrix(figure("inverse-cut"), ORDER, residual);
    claim("distance of I + C from the inverse of the matrix I - A", difference, 0, 1e-14);
}
