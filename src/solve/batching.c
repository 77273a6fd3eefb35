#include "solve/batching.h"

#include <string.h>

/* The part of its bound that the worst error of a batch is steered to. A rejection loses the rest
 * of the batch. */
static const double aim = 0.3;
/* The part of the allowance that the last term of a series may have. */
static const double series_share = 0.02;
/* Across the interval, so that a few nodes on a long panel do not straddle a pulse. */
static const double fewest_samples = 80;

star_status batching_init(batching *self, const march *pass, star_error *error) {
    TRY(lanes_init(&self->lanes, &pass->setting, error));
    self->errors = (lane_errors){0};
    self->next_state = arena_raw(&self->lanes.memory, pass->state_doubles, sizeof(double));
    self->states =
        arena_raw(&self->lanes.memory, pass->state_doubles, sizeof(double[LANE_MOST_LANES + 1]));
    return self->next_state && self->states ? STAR_OK : fail_memory(error);
}

/* The node count that costs least per unit of time, within a step of the present one, if stops
 * come a given distance apart. */
static void choose_nodes(batching *self, double gap, size_t step) {
    const size_t present = self->lanes.nodes;
    const double per_reach = self->length / self->reach[present];
    double lowest = INFINITY;
    for (size_t nodes = present > step + 2 ? present - step : 2;
         nodes <= present + step && nodes <= LANE_MOST_NODES; nodes++) {
        const double length = per_reach * self->reach[nodes];
        const double rate = (nodes == present ? 0.93 : 1) * self->cost[nodes] * ceil(gap / length);
        if (rate < lowest) {
            lowest = rate;
            self->lanes.nodes = nodes;
            self->length = length;
        }
    }
}

void batching_start(batching *self, const march *pass, const double *probe) {
    const lane_system *system = &self->lanes.system;
    const budget *spent = &pass->budget;
    memset(self->spread, 0, system->parts * system->rows * system->rows * sizeof(double));
    for (size_t i = 0; probe && i < system->rows; i++)
        self->spread[i * (system->rows + 1) * system->parts] =
            squared(vector_norm(system->parts, probe + i * system->parts) / spent->control_size) /
            (spent->truncation + spent->rounding + DBL_MIN);
    self->batch_size = self->lanes.kernels->lanes;
    self->rejections = 0;
    self->size_hint = 0;
    self->lanes.nodes = LANE_MOST_NODES;
    const double norm = larger(self->lanes.norm, 1 / pass->span);
    if (pass->setting.channels->stepwise) {
        self->length = pass->growth == GROWTH_NONE ? INFINITY : 4 / norm;
        return;
    }
    if (system->is_unitary && lane_system_is_pair(system))
        self->lanes.negligible = series_share * spent->per_time;
    /* The estimate for M nodes is the error of m = M - 1: m!^2 / ((2m)! (2m + 1)!) z^(2m + 1). */
    const double per_reach =
        clamped(aim * spent->per_time / norm * spent->control_size / (spent->norm + DBL_MIN),
                UNIT_ROUNDOFF, spent->norm > 0 ? 1e-3 : 1e-10);
    double constant = 1;
    for (size_t nodes = 2; nodes <= LANE_MOST_NODES; nodes++) {
        const double m = nodes - 1.0;
        constant /= 4 * (4 * m * m - 1);
        self->reach[nodes] = pow(per_reach / constant, 0.5 / m);
        self->cost[nodes] = lanes_cost(&self->lanes, nodes);
    }
    self->length = 0.6 * self->reach[LANE_MOST_NODES] / norm;
    choose_nodes(self, march_distance(pass, pass->time, landmarks_nearest(&pass->ahead, pass)),
                 LANE_MOST_NODES);
}

void batching_leave_probe(const batching *self, const march *pass, double *probe) {
    const lane_system *system = &self->lanes.system;
    const budget *spent = &pass->budget;
    memset(probe, 0, system->parts * system->rows * sizeof(double));
    for (size_t i = 0; i < system->rows; i++)
        probe[i * system->parts] =
            spent->control_size * sqrt(fabs(self->spread[i * (system->rows + 1) * system->parts]) *
                                       (spent->truncation + spent->rounding));
}

/* Lays out the batch's panels and returns the mean distance between the stops among them. */
static double lay_out(batching *self, const march *pass) {
    lanes *solver = &self->lanes;
    landmarks ahead = pass->ahead;
    double time = solver->edges[0] = pass->time, last_stop = time;
    const double length =
        pass->setting.channels->stepwise
            ? self->length
            : smaller(self->length, pass->span * (2.0 * solver->nodes - 1) / fewest_samples);
    size_t stops = 0;
    for (solver->count = 0; solver->count < self->batch_size && time != pass->finish;) {
        const double stop = landmarks_nearest(&ahead, pass);
        solver->edges[++solver->count] = time = march_cut(pass, time, stop, length);
        if (time == stop) {
            landmarks_pass(&ahead, pass, time);
            last_stop = time;
            stops++;
        }
    }
    return stops > 1 ? march_distance(pass, pass->time, last_stop) / stops
                     : march_distance(pass, pass->time, landmarks_nearest(&ahead, pass));
}

static void propose(batching *self, const batch_verdict *verdict, double gap, bool stepwise) {
    const double power = stepwise ? 1 : 2.0 * self->lanes.nodes - 2;
    const double scale = clamped(pow((stepwise ? 0.5 : aim) / verdict->excess, 1 / power), 0.1, 4);
    if (verdict->accepted < self->lanes.count) {
        self->rejections = verdict->accepted ? 1 : self->rejections + 1;
        const double most = self->rejections == 1 ? 0.9 : self->rejections == 2 ? 0.6 : 0.25;
        self->length = verdict->length * smaller(scale, most);
        self->batch_size /= self->batch_size >= 4 * self->lanes.kernels->lanes ? 4 : 1;
        return;
    }
    self->rejections = 0;
    self->length = larger(verdict->length * scale, scale == 4 ? self->length : 0);
    /* Batches are long while the length is settled, or set by the stops. */
    if (stepwise || scale < 1.3 || gap < 4 * verdict->length)
        self->batch_size *= self->batch_size < LANES_MOST_PANELS ? 2 : 1;
    else
        self->batch_size /= self->batch_size > self->lanes.kernels->lanes ? 2 : 1;
}

star_status batching_advance(batching *self, march *pass, star_error *error) {
    const bool stepwise = pass->setting.channels->stepwise;
    const double gap = lay_out(self, pass);
    batch_verdict verdict;
    TRY(lanes_solve(&self->lanes, error));
    TRY(batching_chain(self, pass, &verdict, error));
    TRY(march_work(pass, self->lanes.count * lanes_cost(&self->lanes, self->lanes.nodes), error));
    if (pass->is_over)
        return STAR_OK;
    propose(self, &verdict, gap, stepwise);
    if (!stepwise && self->rejections < 2)
        choose_nodes(self, gap, 1);
    return STAR_OK;
}
