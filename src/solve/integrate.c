#include "solve/integrate.h"

#include "solve/choice.h"
#include "solve/eigenbasis.h"

/* Stands in for an rtol of 0, so that atol / rtol is a size. */
static const double least_rtol = 1e-18;
static const double harmless_ulps = 64;

static void weigh_channels(march *pass) {
    const channels *prepared = pass->setting.channels;
    double forcing_deviation = 0;
    for (size_t k = 0; k < prepared->count; k++) {
        pass->a_norm += prepared->magnitudes[k] * prepared->a_norms[k];
        pass->b_norm += prepared->magnitudes[k] * prepared->b_norms[k];
        /* A few ulps act as rounding does, and mostly cancel: on what a term contributes, however
         * large its norm. */
        const double ulp = DBL_EPSILON * prepared->magnitudes[k] * channels_span(prepared);
        const double deviation = larger(prepared->deviations[k] - harmless_ulps * ulp, 0);
        pass->deviation_in_roundings =
            larger(pass->deviation_in_roundings,
                   (prepared->deviations[k] - deviation) / (8 * ulp + DBL_MIN));
        pass->deviation += deviation * prepared->a_norms[k];
        forcing_deviation += deviation * prepared->b_norms[k];
    }
    /* A solution is taken to be no smaller than its start, or than the quickest response. */
    if (forcing_deviation > 0)
        pass->deviation +=
            forcing_deviation /
            (vector_norm(pass->state_doubles, pass->request->initial) +
             pass->b_norm * pass->span / (1 + sqrt(pass->a_norm * pass->span)) + DBL_MIN);
}

static star_status make_passes(march *pass, integration_report *report, star_error *error) {
    choice solvers = {0};
    pass->state = arena_raw(&solvers.memory, pass->state_doubles, sizeof(double));
    if (!pass->state)
        return fail_memory(error);
    weigh_channels(pass);
    star_status status;
    do {
        status = march_begin(pass, error);
        if (status == STAR_OK)
            status = choice_start(&solvers, pass, error);
        while (status == STAR_OK && !pass->is_over)
            status = choice_advance(&solvers, pass, error);
    } while (status == STAR_OK && pass->must_repeat);
    report->error_estimate = pass->worst_estimate;
    report->panels = (size_t)pass->budget.panels;
    choice_describe(&solvers, report->method, sizeof report->method);
    choice_release(&solvers);
    if (status == STAR_OK && pass->worst_estimate > pass->tolerance)
        return FAIL(error, STAR_INACCURATE,
                    "the estimated error at t = %.10g is %.2g times the tolerance: rounding or the "
                    "problem's conditioning allows no better",
                    pass->worst_time, smaller(pass->worst_estimate / pass->tolerance, DBL_MAX));
    return status;
}

star_status integrate(const linear_system *system, const integration *request,
                      const star_options *options, integration_report *report, star_error *error) {
    const output_times *times = &request->times;
    const double start = request->start, direction = request->end < start ? -1 : 1;
    double finish = request->end;
    if (!request->dense && times->count &&
        direction * (finish - output_time(times, times->count - 1)) > 0)
        finish = output_time(times, times->count - 1);
    *report = (integration_report){.method = "none"};
    if (direction * (finish - start) <= 0) {
        for (size_t k = 0; k < times->count; k++)
            TRY(request->sink(request->context, k, start, request->initial, error));
        return STAR_OK;
    }
    if (request->dense) {
        request->dense->dimension = system->dimension;
        request->dense->columns = system->columns;
        request->dense->is_complex = system->is_complex;
    }

    channels own = {0};
    if (!request->channels)
        TRY(channels_prepare(system, smaller(start, finish), larger(start, finish), options, &own,
                             error));
    const channels *prepared = request->channels ? request->channels : &own;
    eigenbasis basis = {0};
    star_status status = STAR_OK;
    if (eigenbasis_pays(system, request, prepared, options)) {
        status = eigenbasis_make(system, request, &basis, error);
        system = &basis.system;
    }
    march pass = {.request = basis.original ? &basis.request : request,
                  .setting = {system, prepared, options,
                              basis.original ? basis.request.initial : request->initial},
                  .growth = system->growth,
                  .state_doubles = system_state_doubles(system),
                  .direction = direction,
                  .finish = finish,
                  .span = fabs(finish - start),
                  .tolerance = larger(options->rtol, least_rtol),
                  .deviation = basis.error,
                  .tightening = 1};
    if (status == STAR_OK)
        status = make_passes(&pass, report, error);
    eigenbasis_release(&basis);
    if (!request->channels)
        channels_release(&own);
    return status;
}
