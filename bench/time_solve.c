/* Times star_solve on a problem file, with only the reading left out, and prints JSON.
 *
 *     time_solve FILE [seconds=S] [rows=PATH] [OPTION=VALUE]...
 *
 * It solves on one thread, again and again for S seconds, and reports the best time; with a
 * negative S it only reads. `rows` receives the result's doubles. Other names are the library's
 * options, such as rtol, threads and isa. */
#include <math.h>
#include <starode/starode.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

typedef struct request {
    star_options *options;
    double seconds;
    const char *rows_path;
} request;

typedef struct instant {
    double wall, processor;
} instant;

static double seconds_on(clockid_t clock) {
    struct timespec time;
    clock_gettime(clock, &time);
    return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

/* The thread's clock leaves out the threads that OpenBLAS spins when it is loaded. */
static instant since(instant start) {
    return (instant){seconds_on(CLOCK_MONOTONIC) - start.wall,
                     seconds_on(CLOCK_THREAD_CPUTIME_ID) - start.processor};
}

/* getrusage would count the process that started this one too. */
static double peak_megabytes(void) {
    FILE *status = fopen("/proc/self/status", "r");
    char line[256];
    double kilobytes = 0;
    while (status && fgets(line, sizeof line, status))
        if (strncmp(line, "VmHWM:", 6) == 0)
            kilobytes = strtod(line + 6, NULL);
    if (status)
        fclose(status);
    return kilobytes * 1024e-6;
}

static void stop_on(const star_error *error) {
    if (error->status == STAR_OK || error->status == STAR_INACCURATE)
        return;
    fprintf(stderr, "%s\n", error->message);
    exit(1);
}

static request read_arguments(const star_model *model, char **arguments) {
    star_error error = {0};
    request wanted = {.options = star_options_new(&error), .seconds = 1};
    star_options_set_number(wanted.options, "threads", 1, &error);
    star_model_apply_options(model, 0, NULL, wanted.options, &error);
    for (; *arguments; arguments++) {
        char *value = *arguments;
        const char *name = strsep(&value, "=");
        if (value && strcmp(name, "seconds") == 0)
            wanted.seconds = strtod(value, NULL);
        else if (value && strcmp(name, "rows") == 0)
            wanted.rows_path = value;
        else
            star_options_set(wanted.options, name, value, &error);
    }
    stop_on(&error);
    return wanted;
}

static void write_rows(const char *path, const star_problem *problem, const star_result *result) {
    const size_t count = star_result_count(result) * star_problem_row_size(problem) *
                         (star_problem_row_field(problem) == STAR_COMPLEX ? 2 : 1);
    FILE *file = fopen(path, "wb");
    if (!file || fwrite(star_result_rows(result), sizeof(double), count, file) != count ||
        fclose(file)) {
        perror(path);
        exit(1);
    }
}

static instant solve(const star_model *model, const request *wanted, int report) {
    star_error error = {0};
    star_result *result;
    const instant start = since((instant){0});
    star_problem *problem = star_model_problem(model, 0, NULL, &error);
    const star_status status = star_solve(problem, wanted->options, &result, &error);
    const instant taken = since(start);
    stop_on(&error);
    if (report) {
        printf("\"status\": \"%s\", \"method\": \"%s\", \"isa\": \"%s\", \"panels\": %zu, "
               "\"estimate\": \"%.3g\", ",
               star_status_name(status), star_result_method(result), star_result_isa(result),
               star_result_panels(result), star_result_error_estimate(result));
        if (wanted->rows_path)
            write_rows(wanted->rows_path, problem, result);
    }
    star_result_free(result);
    star_problem_free(problem);
    return taken;
}

int main(int count, char **arguments) {
    if (count < 2) {
        fputs("usage: time_solve FILE [seconds=S] [rows=PATH] [OPTION=VALUE]...\n", stderr);
        return 2;
    }
    star_error error = {0};
    instant start = since((instant){0});
    star_model *model = star_model_load(arguments[1], &error);
    const instant reading = since(start);
    stop_on(&error);
    const request wanted = read_arguments(model, arguments + 2);

    printf("{");
    if (wanted.seconds >= 0) {
        start = since((instant){0});
        instant best = solve(model, &wanted, 1);
        while (since(start).processor < wanted.seconds) {
            const instant taken = solve(model, &wanted, 0);
            best = (instant){fmin(best.wall, taken.wall), fmin(best.processor, taken.processor)};
        }
        printf("\"seconds\": %.4g, \"wall\": %.4g, ", best.processor, best.wall);
    }
    printf("\"reading\": %.4g, \"megabytes\": %.1f}\n", reading.processor, peak_megabytes());
    star_options_free(wanted.options);
    star_model_free(model);
    return 0;
}
