/* starode floquet */
#include "outputs.h"
#include "task.h"

#include <starode/floquet.h>

static star_status draw(const star_floquet *floquet, const char *title, plot *picture,
                        star_error *error) {
    TRY(plot_begin(picture, error));
    const double *multipliers = star_floquet_multipliers(floquet);
    fputs("$multipliers << END\n", picture->script);
    for (size_t k = 0; k < star_floquet_size(floquet); k++)
        fprintf(picture->script, "%.12g %.12g\n", multipliers[2 * k], multipliers[2 * k + 1]);
    plot_text(picture, "END\nset title ", title, "\n");
    fputs("set size ratio -1\nset xlabel 'real part'\nset ylabel 'imaginary part'\n"
          "set parametric\nset samples 361\nset offsets 0.1, 0.1, 0.1, 0.1\nset autoscale fix\n"
          "plot [t = 0:2 * pi] cos(t), sin(t) ls 9 lw 1 title 'unit circle', "
          "$multipliers with points ls 2 ps 1 title 'multipliers'\n",
          picture->script);
    return plot_end(picture, error);
}

static star_status write_multipliers(const star_floquet *floquet, const task *job, outputs *files,
                                     star_error *error) {
    static const char *const names[] = {"multiplier.re", "multiplier.im", "exponent.re",
                                        "exponent.im"};
    writer_shape(&files->table, star_floquet_size(floquet), sizeof names / sizeof *names);
    outputs_begin_row(files);
    for (size_t k = 0; k < sizeof names / sizeof *names; k++)
        writer_name(&files->table, names[k], NULL);
    for (size_t k = 0; k < star_floquet_size(floquet); k++) {
        writer_numbers(&files->table, 2, star_floquet_multipliers(floquet) + 2 * k);
        writer_numbers(&files->table, 2, star_floquet_exponents(floquet) + 2 * k);
    }
    if (files->picture.terminal)
        TRY(draw(floquet, task_title(job), &files->picture, error));
    return outputs_commit(files, NULL, error);
}

static star_status analyse(const task *job, outputs *files, star_error *error) {
    star_error outcome = {0};
    star_floquet *floquet;
    star_options_set_progress(job->options, outputs_progress, files);
    if (star_floquet_solve(job->problem, job->options, &floquet, &outcome) <= STAR_INACCURATE)
        write_multipliers(floquet, job, files, error);
    star_floquet_free(floquet);
    return task_conclude(job, &outcome, error);
}

static star_status run_floquet(const arguments *given, star_error *error) {
    return task_run(given, analyse, error);
}

static const flag *const flags[] = {&flag_set, &flag_output, &flag_plot, &flag_quiet, NULL};

const command floquet_command = {
    .name = "floquet",
    .operand = "FILE",
    .summary = "Floquet multipliers and exponents of a periodic problem",
    .details =
        "Prints the Floquet multipliers and exponents of the problem in FILE as CSV, fastest\n"
        "growth first. The period is the key 'period', or else the interval.",
    .flags = flags,
    .unused_options = " degree_limit ",
    .run = run_floquet,
};
