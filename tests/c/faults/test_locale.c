/* The host's locale changes nothing. Turkish has a decimal comma, and its capital I is not that of
 * i. The build compiles the locale into LOCALE_DIR. */
#include "faults/scenarios.h"
#include "support/testing.h"

#include <locale.h>
#include <stdlib.h>

static void use_turkish(void) {
    setenv("LOCPATH", LOCALE_DIR, 1);
    assert_non_null(setlocale(LC_ALL, "tr_TR"));
    unsetenv("LOCPATH");
    assert_string_equal(localeconv()->decimal_point, ",");
}

static int use_plain(void **unused) {
    (void)unused;
    return setlocale(LC_ALL, "C") == NULL;
}

static void every_scenario_has_the_same_digits(void **unused) {
    for (size_t k = 0; k < scenario_count; k++) {
        star_error error = {0};
        use_plain(unused);
        const double wanted = scenarios[k].run(&error);
        use_turkish();
        assert_close(scenarios[k].run(&error), wanted, 0);
        assert_no_error(error);
        assert_string_equal(localeconv()->decimal_point, ",");
    }
}

static void options_and_keywords_are_read_the_same(void **unused) {
    (void)unused;
    use_turkish();
    star_error error = {0};
    star_options *options = star_options_new(&error);
    star_options_set(options, "rtol", "0.25", &error);
    star_options_set(options, "method", "SHIFTED", &error);
    assert_close(star_options_number(options, "rtol"), 0.25, 0);
    star_options_free(options);
    star_problem_free(scenario_problem(
        "equation: LINEAR\ninterval: [0, 1.5]\nA: 1\ninitial: IDENTITY\n", &error));
    assert_no_error(error);
}

static void messages_have_decimal_points(void **unused) {
    (void)unused;
    use_turkish();
    star_error error = {0};
    star_problem *problem =
        scenario_problem("interval: [0, 1]\nA: 1/(t - 0.375)\ninitial: 1\n", &error);
    star_result *result;
    star_solve(problem, NULL, &result, &error);
    assert_error(error, STAR_SINGULAR, "t = 0.375");
    star_problem_free(problem);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(every_scenario_has_the_same_digits, use_plain),
        cmocka_unit_test_teardown(options_and_keywords_are_read_the_same, use_plain),
        cmocka_unit_test_teardown(messages_have_decimal_points, use_plain)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
