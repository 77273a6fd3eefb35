#include "analysis/cells.h"

#include "analysis/gauss.h"
#include "legendre/rule.h"

/* The kernels have a variant for each of these. */
static const size_t node_counts[] = {CELL_FEWEST_NODES, 5, 6, 8, CELL_MOST_NODES};

enum {
    LEVELS = sizeof node_counts / sizeof *node_counts,
    MOST_ROWS = 64, /* beyond this, dense solutions cost little more than plain ones */
    BLOCKS_PER_REPORT = 64,
    BLOCKS_PER_TRIAL = 16, /* how often fewer nodes are tried */
};

/* A cell's length times the norm of A is at most this, so that the sweeps converge fast. */
static const double longest_reach = 1;

/* Dense solutions are quicker if the samples' intervals need more cells each than this. */
static const double most_cells_per_interval = 4;

/* The kernels square the entries of states, so their norms must stay within this factor of 1. */
static const double norm_range = 1e100;

/* The next sample or boundary after a time. `places` holds an index per part, and one for the
 * boundaries. */
static double next_stop(const pulse_setting *setting, double time, double upper, size_t *places) {
    const pulse_set *set = setting->set;
    const boundary *boundaries = setting->channels->boundaries;
    size_t *place = &places[set->part_count];
    while (boundaries[*place].time <= time)
        ++*place;
    double stop = boundaries[*place].time < upper ? boundaries[*place].time : upper;
    for (size_t p = 0; p < set->part_count; p++) {
        const samples *data = set->parts[p].data;
        while (places[p] < data->count && data->times[places[p]] <= time)
            places[p]++;
        if (places[p] < data->count && data->times[places[p]] < stop)
            stop = data->times[places[p]];
    }
    return stop;
}

star_status cells_plan(const pulse_setting *setting, double lower, double upper, double **mesh,
                       size_t *count, star_error *error) {
    const pulse_set *set = setting->set;
    const channels *prepared = setting->channels;
    const double rate = channels_rate(prepared) / longest_reach, needed = rate * (upper - lower);
    size_t stops = prepared->boundary_count, longest = 0;
    bool singular = false;
    for (size_t k = 0; k < prepared->boundary_count; k++)
        singular |= prepared->boundaries[k].singular;
    for (size_t p = 0; p < set->part_count; p++) {
        stops += set->parts[p].data->count;
        longest = set->parts[p].data->count > longest ? set->parts[p].data->count : longest;
    }
    *mesh = NULL;
    *count = 0;
    if (singular || setting->system->dimension > MOST_ROWS ||
        !(needed < most_cells_per_interval * (double)longest))
        return STAR_OK;
    size_t *places = allocate(set->part_count + 1, sizeof *places, error);
    *mesh = places ? allocate_aligned(stops + (size_t)needed + 2, sizeof(double), error) : NULL;
    for (double time = lower; *mesh && time < upper;) {
        const double stop = next_stop(setting, time, upper, places);
        const size_t cells = 1 + (size_t)(rate * (stop - time));
        for (size_t k = 0; k < cells; k++)
            (*mesh)[(*count)++] = k ? time + (stop - time) * (double)k / (double)cells : time;
        time = stop;
    }
    if (*mesh)
        (*mesh)[(*count)++] = upper;
    free(places);
    return *mesh ? STAR_OK : STAR_NO_MEMORY;
}

typedef struct cell_rule {
    gauss_rule gauss;
    double green[CELL_MOST_NODES * CELL_MOST_NODES];
} cell_rule;

typedef struct cell_job {
    const pulse_setting *setting;
    const cell_kernels *kernels;
    real_form form;
    cell_rule *rules[LEVELS];
    cell_block block;
    double *channel_values, *ends, *state, *adjoint;
    double *values; /* of g, per part: a vector for each of CELL_MOST_NODES */
    double lengths[CELL_MOST_LANES], times[CELL_MOST_NODES * CELL_MOST_LANES];
    arena pool;
} cell_job;

static const cell_rule *rule_at(cell_job *job, size_t level) {
    if (job->rules[level])
        return job->rules[level];
    cell_rule *rule = job->rules[level] = arena_raw(&job->pool, 1, sizeof *rule);
    if (!rule)
        return NULL;
    const size_t count = node_counts[level];
    gauss_rule_init(&rule->gauss, count);
    long double nodes[CELL_MOST_NODES], weights[CELL_MOST_NODES], row[CELL_MOST_NODES];
    rule_compute(RULE_GAUSS, count, nodes, weights);
    for (size_t i = 0; i < count; i++) {
        rule_integral_row(count, nodes, weights, nodes[i], row);
        for (size_t j = 0; j < count; j++)
            rule->green[i * count + j] = (double)(row[j] - nodes[i] * weights[j]);
    }
    return rule;
}

/* Puts entry k of `lanes + 1` consecutive states at ends[k * lanes + lane] for the cells' starts,
 * and one state further on for their ends. Lanes past the last cell stay at its end. */
static void gather(const cell_job *job, const double *states, ptrdiff_t step, size_t cells) {
    const size_t lanes = job->kernels->lanes, columns = job->form.columns, rows = job->form.rows;
    const size_t parts = job->setting->system->is_complex ? 2 : 1;
    const double *sources[CELL_MOST_LANES + 1];
    for (size_t lane = 0; lane <= lanes; lane++)
        sources[lane] = states + step * (ptrdiff_t)(lane < cells ? lane : cells);
    double *first = job->ends, *last = first + rows * columns * lanes;
    for (size_t row = 0; row < rows; row++)
        for (size_t column = 0; column < columns; column++, first += lanes, last += lanes) {
            const size_t k =
                parts == 1 ? row * columns + column : (row / 2 * columns + column) * 2 + row % 2;
            for (size_t lane = 0; lane < lanes; lane++) {
                first[lane] = sources[lane][k];
                last[lane] = sources[lane + 1][k];
            }
        }
}

/* Finds g at the nodes of up to one cell per lane from `first` on, and its error. */
static star_status solve_block(cell_job *job, const cell_ends *ends, size_t first, size_t cells,
                               const cell_rule *rule, double *estimate, star_error *error) {
    const cell_kernels *kernels = job->kernels;
    const pulse_setting *setting = job->setting;
    const size_t lanes = kernels->lanes, nodes = rule->gauss.count;
    cell_block *block = &job->block;
    block->nodes = nodes;
    block->points = rule->gauss.nodes;
    block->green = rule->green;
    for (size_t lane = 0; lane < lanes; lane++) {
        const double *time = ends->times + first + (lane < cells ? lane : 0);
        job->lengths[lane] = lane < cells ? time[1] - time[0] : 0;
        for (size_t j = 0; j < nodes; j++)
            job->times[j * lanes + lane] = time[0] + (time[1] - time[0]) * block->points[j];
    }
    TRY(channels_evaluate(setting->channels, nodes * lanes, job->times, job->channel_values,
                          nodes * lanes, error));
    kernels->assemble(block, &job->form.a, &job->form.b);
    const double *last = job->ends + block->rows * block->columns * lanes,
                 tolerance = setting->tolerance / 4;
    double norms[2][CELL_MOST_LANES];
    gather(job, ends->states + ends->state_step * (ptrdiff_t)first, ends->state_step, cells);
    *estimate = kernels->interpolate(block, &job->form.pattern, 0, job->ends, last, tolerance,
                                     job->state, norms[0]);
    gather(job, ends->adjoints + ends->adjoint_step * (ptrdiff_t)first, ends->adjoint_step, cells);
    *estimate += kernels->interpolate(block, &job->form.transposed, 1, job->ends, last, tolerance,
                                      job->adjoint, norms[1]);
    for (size_t k = 0; k < 2 * cells; k++) {
        double *norm = &norms[k % 2][k / 2];
        *norm = sqrt(*norm);
        if (!(*norm<norm_range && * norm * norm_range> 1))
            *estimate = INFINITY;
    }
    double worst = 0;
    for (size_t p = 0; p < setting->set->part_count; p++) {
        const pulse_part *part = &setting->set->parts[p];
        double *values = job->values + p * CELL_MOST_NODES * lanes;
        kernels->contract(block, &job->form.changes[2 * p], &job->form.changes[2 * p + 1],
                          job->adjoint, job->state, values);
        series_tail tail = {0};
        for (size_t lane = 0; lane < cells; lane++) {
            const series_tail own = gauss_tail(&rule->gauss, values + lane, lanes);
            const double inverse = 1 / pulse_bound(part, norms[1][lane], norms[0][lane]);
            tail = (series_tail){larger(tail.last, own.last * inverse),
                                 larger(tail.before, own.before * inverse)};
        }
        worst = larger(worst, gauss_error(&rule->gauss, tail, pulse_degree(part)));
    }
    *estimate += worst;
    return STAR_OK;
}

static void add_block(const cell_job *job, const gauss_rule *rule, size_t cells) {
    const pulse_set *set = job->setting->set;
    const size_t lanes = job->kernels->lanes, nodes = rule->count;
    double times[CELL_MOST_NODES * CELL_MOST_LANES], weights[CELL_MOST_NODES * CELL_MOST_LANES];
    for (size_t p = 0; p < set->part_count; p++) {
        const double *values = job->values + p * CELL_MOST_NODES * lanes;
        for (size_t lane = 0, k = 0; lane < cells; lane++)
            for (size_t j = 0; j < nodes; j++, k++) {
                times[k] = job->times[j * lanes + lane];
                weights[k] = values[j * lanes + lane] * rule->weights[j] * job->lengths[lane];
            }
        samples_transpose_add(set->parts[p].data, cells * nodes, times, weights,
                              set->parts[p].sums);
    }
}

static star_status add_blocks(cell_job *job, const cell_ends *ends, double *worst,
                              star_error *error) {
    const size_t lanes = job->kernels->lanes;
    for (size_t first = 0, index = 0, level = 0; first < ends->count; first += lanes, index++) {
        const size_t cells = ends->count - first < lanes ? ends->count - first : lanes;
        const cell_rule *rule;
        double estimate;
        for (level -= level && index % BLOCKS_PER_TRIAL == 0;; level++) {
            if (level == LEVELS)
                return FAIL(error, STAR_UNRESOLVED, "a cell is too long at t = %g",
                            ends->times[first]);
            rule = rule_at(job, level);
            if (!rule)
                return fail_memory(error);
            TRY(solve_block(job, ends, first, cells, rule, &estimate, error));
            if (estimate <= job->setting->tolerance)
                break;
        }
        add_block(job, &rule->gauss, cells);
        *worst = larger(*worst, estimate);
        if (index % BLOCKS_PER_REPORT == 0)
            TRY(options_report_progress(job->setting->options, (double)first / (double)ends->count,
                                        error));
    }
    return STAR_OK;
}

star_status cells_add(const pulse_setting *setting, const cell_ends *ends, double *estimate,
                      star_error *error) {
    cell_job job = {.setting = setting,
                    .kernels = KERNEL_SELECT(cell_table, setting->options->isa)};
    arena *pool = &job.pool;
    real_form_build(setting, pool, &job.form);
    const size_t vector = job.kernels->lanes * sizeof(double), run = CELL_MOST_NODES * vector;
    const size_t doubles = system_state_doubles(setting->system);
    job.channel_values = arena_raw(pool, setting->channels->count, run);
    job.ends = arena_raw(pool, 2 * doubles, vector);
    job.state = arena_raw(pool, doubles, run);
    job.adjoint = arena_raw(pool, doubles, run);
    job.values = arena_raw(pool, setting->set->part_count, run);
    job.block = (cell_block){.rows = job.form.rows,
                             .columns = job.form.columns,
                             .slot_count = job.form.slot_count,
                             .lengths = job.lengths,
                             .channels = job.channel_values,
                             .entries = arena_raw(pool, job.form.slot_count, run),
                             .forcing = job.form.b.count ? arena_raw(pool, doubles, run) : NULL};
    const star_status status =
        pool->failed ? fail_memory(error) : add_blocks(&job, ends, estimate, error);
    arena_release(pool);
    return status;
}
