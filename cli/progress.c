#include "progress.h"

#include "io/message.h"
#include "process.h"

#include <stdio.h>
#include <unistd.h>

enum { BAR_WIDTH = 30 };

static const double first_bar = 0.5, between_bars = 0.1; /* seconds */
/* A log gets a line each time that the run has lasted this many times longer. */
static const double first_line = 2, line_spacing = 3;
static const double worth_a_line = 60; /* seconds left */

progress progress_start(bool quiet) {
    process_catch_stops();
    const bool on_terminal = isatty(STDERR_FILENO);
    const double now = process_seconds();
    return (progress){quiet, on_terminal, .started = now,
                      .next_update = now + (on_terminal ? first_bar : first_line)};
}

static phrase duration(double seconds) {
    static const struct {
        double seconds;
        const char *name;
    } units[] = {{1, "s"}, {60, "min"}, {3600, "hours"}, {86400, "days"}, {31557600, "years"}};
    size_t k = 0;
    while (k + 1 < sizeof units / sizeof *units && seconds >= 2 * units[k + 1].seconds)
        k++;
    phrase result;
    const double count = seconds / units[k].seconds;
    text_format(result.text, sizeof result.text, count < 1e6 ? "%.0f %s" : "%.1e %s",
                count < 1 ? 1 : count, units[k].name);
    return result;
}

static void draw_bar(progress *shown, double fraction, double left) {
    char bar[BAR_WIDTH + 1] = {0};
    for (int k = 0; k < BAR_WIDTH; k++)
        bar[k] = k + 0.5 < fraction * BAR_WIDTH ? '#' : '-';
    if (fraction > 0)
        fprintf(stderr, "\r[%s] %5.1f%%  about %s left\033[K", bar, 100 * fraction,
                duration(left).text);
    else
        fprintf(stderr, "\r[%s] starting\033[K", bar);
    shown->drawn = true;
}

int progress_update(void *context, double fraction) {
    progress *shown = context;
    const double now = process_seconds(), spent = now - shown->started;
    if (shown->quiet || now < shown->next_update)
        return process_stopped();
    const double left = fraction > 0 ? spent * (1 - fraction) / fraction : 0;
    if (shown->on_terminal) {
        draw_bar(shown, fraction, left);
        shown->next_update = now + between_bars;
    } else if (left > worth_a_line) {
        fprintf(stderr, "starode: %.2g%% done after %s, about %s left\n", 100 * fraction,
                duration(spent).text, duration(left).text);
        shown->next_update = shown->started + line_spacing * spent;
    }
    return process_stopped();
}

void progress_clear(progress *shown) {
    if (shown->drawn)
        fputs("\r\033[K", stderr);
    shown->drawn = false;
}
