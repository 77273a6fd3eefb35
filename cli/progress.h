/* Progress on standard error, with the time that is left: a bar on a terminal, and elsewhere a rare
 * line for a long run. */
#ifndef CLI_PROGRESS_H
#define CLI_PROGRESS_H

#include <stdbool.h>

typedef struct progress {
    bool quiet, on_terminal, drawn;
    double started, next_update;
} progress;

/* Also starts to catch Ctrl-C. */
progress progress_start(bool quiet);

/* A star_progress_callback whose context is a progress. Asks to stop after Ctrl-C. */
int progress_update(void *context, double fraction);

/* Takes the bar off the screen, before anything else is written there. */
void progress_clear(progress *shown);

#endif
