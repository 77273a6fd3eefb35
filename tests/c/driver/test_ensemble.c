#include "support/functions.h"

#include <pthread.h>
#include <stdatomic.h>
#include <string.h>

enum { MEMBERS = 600, TIMES = 3 };

/* Member k is u' = (i k / 100 - 1) u on [0, 1], unless it is told to go wrong. */
typedef struct trial {
    size_t pole, unmade, cancelling, longer, last_received; /* members; 0 for none */
    pthread_t caller;
    atomic_size_t made;
    size_t received;
    double complex finals[MEMBERS];
    star_status outcomes[MEMBERS];
    star_average *average;
    star_error of_average;
} trial;

static star_problem *make(void *context, size_t index, star_options *options, star_error *error) {
    trial *run = context;
    run->made++;
    if (index && index == run->cancelling) {
        *error = (star_error){STAR_CANCELLED, "no more"};
        return NULL;
    }
    star_options_set_number(options, "rtol", 1e-12, error);
    const char *text = FORMATTED("interval: [0, %d]\ninitial: 1\ntimes: %d\nA: %s + %zu*i/100\n",
                                 index && index == run->longer ? 2 : 1, TIMES,
                                 index && index == run->pole     ? "1/(t - 0.5)"
                                 : index && index == run->unmade ? "2t"
                                                                 : "-1",
                                 index);
    star_model *model = star_model_parse(text, strlen(text), "member", error);
    star_problem *problem = model ? star_model_problem(model, 0, NULL, error) : NULL;
    star_model_free(model);
    return problem;
}

static int receive(void *context, size_t index, const star_problem *problem,
                   const star_result *result, const star_error *outcome) {
    trial *run = context;
    assert_true(pthread_equal(pthread_self(), run->caller));
    assert_int_equal(index, run->received++);
    run->outcomes[index] = outcome->status;
    if (result) {
        const double *rows = star_result_rows(result);
        run->finals[index] = star_problem_row_field(problem) == STAR_COMPLEX
                                 ? rows[2 * TIMES - 2] + I * rows[2 * TIMES - 1]
                                 : rows[TIMES - 1];
    }
    if (result && run->average)
        star_average_add(run->average, problem, result, 1.0 + (double)index, &run->of_average);
    return index && index == run->last_received;
}

static star_error solve(trial *run, size_t count, int threads) {
    star_error error = {0};
    star_options *options = star_options_new(&error);
    star_options_set_number(options, "threads", threads, &error);
    run->caller = pthread_self();
    const star_status status = star_ensemble_solve(count, make, receive, run, options, &error);
    assert_int_equal(status, error.status);
    star_options_free(options);
    return error;
}

static double complex exact(size_t index, double t) {
    return cexp((I * (double)index / 100 - 1) * t);
}

static void members_come_in_order_with_the_same_digits_on_any_number_of_threads(void **unused) {
    (void)unused;
    trial alone = {0};
    assert_int_equal(solve(&alone, MEMBERS, 1).status, STAR_OK);
    for (size_t k = 0; k < MEMBERS; k++)
        assert_close(alone.finals[k], exact(k, 1), 1e-12);
    for (int threads = 2; threads <= 5; threads += 3) {
        trial shared = {0};
        assert_int_equal(solve(&shared, MEMBERS, threads).status, STAR_OK);
        assert_true(shared.made == MEMBERS && shared.received == MEMBERS);
        assert_memory_equal(shared.finals, alone.finals, sizeof alone.finals);
    }
    trial none = {0};
    assert_int_equal(solve(&none, 0, 2).status, STAR_OK);
}

static void a_failure_does_not_stop_the_rest(void **unused) {
    (void)unused;
    trial run = {.pole = 7, .unmade = 20};
    const star_error error = solve(&run, 40, 3);
    assert_error(error, STAR_SINGULAR, "2 of 40 members failed; member 7: ");
    for (size_t k = 0; k < 40; k++)
        assert_int_equal(run.outcomes[k], k == 7    ? STAR_SINGULAR
                                          : k == 20 ? STAR_INVALID
                                                    : STAR_OK);
    assert_close(run.finals[39], exact(39, 1), 1e-12);
}

static int stop_halfway(void *context, double fraction) {
    assert_at_most(*(double *)context, fraction);
    *(double *)context = fraction;
    return fraction >= 0.5;
}

static void each_callback_can_cancel(void **unused) {
    (void)unused;
    trial by_receiver = {.last_received = 5}, by_maker = {.cancelling = 9};
    assert_int_equal(solve(&by_receiver, MEMBERS, 2).status, STAR_CANCELLED);
    assert_true(by_receiver.received == 6 && by_receiver.made < MEMBERS);
    const star_error error = solve(&by_maker, MEMBERS, 2);
    assert_error(error, STAR_CANCELLED, "no more");
    assert_at_most(by_maker.received, 9);

    trial by_progress = {.caller = pthread_self()};
    star_options options = options_resolve(NULL);
    options.threads = 1;
    star_options_set_progress(&options, stop_halfway, &(double){0});
    assert_int_equal(star_ensemble_solve(20, make, receive, &by_progress, &options, NULL),
                     STAR_CANCELLED);
    assert_in_range(by_progress.received, 9, 10);
}

/* Member 0 is real and the others are complex. */
static void an_average_is_weighted(void **unused) {
    (void)unused;
    trial run = {.average = star_average_new(NULL), .pole = 3};
    star_error error = {0};
    double complex rows[TIMES];
    star_average_rows(run.average, (double *)rows, &error);
    assert_error(error, STAR_INVALID, "zero");
    solve(&run, 50, 2);
    assert_no_error(run.of_average);
    assert_true(star_average_count(run.average) == TIMES &&
                star_average_row_size(run.average) == 1);
    assert_int_equal(star_average_field(run.average), STAR_COMPLEX);
    assert_int_equal(star_average_rows(run.average, (double *)rows, NULL), STAR_OK);
    for (size_t j = 0; j < TIMES; j++) {
        double complex sum = 0;
        for (size_t k = 0; k < 50; k++)
            sum += k == 3 ? 0 : (1.0 + (double)k) * exact(k, star_average_times(run.average)[j]);
        assert_close(rows[j], sum / (1275 - 4), 1e-12);
    }
    assert_at_most(star_average_error_estimate(run.average), 1e-12);
    star_average_free(run.average);
}

static void an_average_needs_the_same_times(void **unused) {
    (void)unused;
    trial run = {.average = star_average_new(NULL), .longer = 1};
    solve(&run, 2, 1);
    assert_error(run.of_average, STAR_INVALID, "same output times");
    star_average_free(run.average);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(members_come_in_order_with_the_same_digits_on_any_number_of_threads),
        cmocka_unit_test(a_failure_does_not_stop_the_rest),
        cmocka_unit_test(each_callback_can_cancel),
        cmocka_unit_test(an_average_is_weighted),
        cmocka_unit_test(an_average_needs_the_same_times),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
