/* rho' = G rho + rho G' + sum of c rho c', with G = -i H - sum of c'c / 2. A collapse operator is
 * the sum of x_p(t) C_p over real channels x_p, so each pair (p, q) puts C_p rho C_q' and
 * -C_q' C_p / 2 on the channel x_p x_q. */
#include "base/memory.h"
#include "matrix/algebra.h"
#include "problem/lowering.h"
#include "problem/superoperator.h"

/* Terms k of `lefts` and `rights` make a jump; they share a channel and have the factor 1. */
typedef struct master_equation {
    system_operator generator, lefts, rights;
} master_equation;

/* Sums a collapse operator to one sparse matrix per channel. */
static star_status split_collapse(const star_problem *problem, const problem_operator *collapse,
                                  linear_system *system, system_operator *parts,
                                  star_error *error) {
    system_operator terms = {0};
    star_status status = lower_terms(problem, collapse, 1, system, &terms, error);
    if (!status)
        status = system_sort_terms(&terms, system->channel_count, error);
    for (size_t first = 0, end = 0; !status && first < terms.term_count; first = end) {
        end = system_channel_end(&terms, first);
        star_matrix *sum = system_terms_sum(end - first, terms.terms + first, error);
        status =
            sum ? system_add_term(parts, (system_term){sum, 1, terms.terms[first].channel}, error)
                : failure_of(error);
        star_matrix_free(sum);
    }
    system_operator_release(&terms);
    return status;
}

static star_status add_jump(master_equation *master, linear_system *system, const system_term *p,
                            const system_term *q, star_error *error) {
    size_t channel;
    TRY(signals_for_product(system, p->channel, q->channel, &channel, error));
    TRY(system_add_term(&master->lefts, (system_term){p->matrix, 1, channel}, error));
    TRY(system_add_term(&master->rights, (system_term){q->matrix, 1, channel}, error));
    star_matrix *adjoint = matrix_adjoint(q->matrix, error);
    star_matrix *product = matrix_product(adjoint, p->matrix, error);
    const star_status status =
        product ? system_add_term(&master->generator, (system_term){product, -0.5, channel}, error)
                : failure_of(error);
    star_matrix_free(adjoint);
    star_matrix_free(product);
    return status;
}

static star_status add_collapse(const star_problem *problem, const problem_operator *collapse,
                                linear_system *system, master_equation *master, star_error *error) {
    system_operator parts = {0};
    star_status status = split_collapse(problem, collapse, system, &parts, error);
    for (size_t p = 0; p < parts.term_count && !status; p++)
        for (size_t q = 0; q < parts.term_count && !status; q++)
            status = add_jump(master, system, &parts.terms[p], &parts.terms[q], error);
    system_operator_release(&parts);
    if (status == STAR_INVALID)
        error_prefix(error, "in the square of collapse operator %zu, ",
                     (size_t)(collapse - problem->collapse) + 1);
    return status;
}

/* How many sorted terms from `first` on lie on the channel. */
static size_t run_length(const system_operator *sum, size_t first, size_t channel) {
    const bool present = first < sum->term_count && sum->terms[first].channel == channel;
    return present ? system_channel_end(sum, first) - first : 0;
}

static star_status add_superoperators(const master_equation *master, size_t order,
                                      linear_system *system, star_error *error) {
    sandwich *jumps = allocate(master->lefts.term_count, sizeof *jumps, error);
    if (!jumps)
        return STAR_NO_MEMORY;
    for (size_t k = 0; k < master->lefts.term_count; k++)
        jumps[k] = (sandwich){master->lefts.terms[k].matrix, master->rights.terms[k].matrix};
    star_status status = STAR_OK;
    for (size_t channel = 0, term = 0, jump = 0; channel < system->channel_count && !status;
         channel++) {
        const size_t term_count = run_length(&master->generator, term, channel);
        const size_t jump_count = run_length(&master->lefts, jump, channel);
        if (!term_count && !jump_count)
            continue;
        star_matrix *generator =
            term_count ? system_terms_sum(term_count, master->generator.terms + term, error)
                       : matrix_new_sparse(order, order, false, 0, error);
        star_matrix *matrix =
            generator ? superoperator_new(generator, jump_count, jumps + jump, error) : NULL;
        status = matrix ? system_add_term(&system->a, (system_term){matrix, 1, channel}, error)
                        : failure_of(error);
        star_matrix_free(generator);
        star_matrix_free(matrix);
        term += term_count;
        jump += jump_count;
    }
    free(jumps);
    return status;
}

static star_status lower_master(const star_problem *problem, linear_system *system,
                                master_equation *master, star_error *error) {
    TRY(lower_terms(problem, &problem->a, CMPLX(0, -1), system, &master->generator, error));
    TRY(system_sort_terms(&master->generator, system->channel_count, error));
    bool hermitian;
    TRY(terms_are_skew(&master->generator, &hermitian, error));
    for (size_t k = 0; k < problem->collapse_count; k++)
        TRY(add_collapse(problem, &problem->collapse[k], system, master, error));
    /* Backward in time a dissipator amplifies. */
    if (hermitian && !system->a.entry_count)
        system->growth = !master->lefts.term_count        ? GROWTH_NONE
                         : problem->end >= problem->start ? GROWTH_BOUNDED
                                                          : GROWTH_UNKNOWN;
    TRY(system_sort_terms(&master->generator, system->channel_count, error));
    TRY(system_sort_terms(&master->lefts, system->channel_count, error));
    TRY(system_sort_terms(&master->rights, system->channel_count, error));
    return add_superoperators(master, problem->rows, system, error);
}

star_status lower_lindblad(const star_problem *problem, linear_system *system, star_error *error) {
    master_equation master = {0};
    const star_status status = lower_master(problem, system, &master, error);
    system_operator_release(&master.generator);
    system_operator_release(&master.lefts);
    system_operator_release(&master.rights);
    return status;
}
