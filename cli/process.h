/* Start-up, signals and the clock. */
#ifndef CLI_PROCESS_H
#define CLI_PROCESS_H

#include <stdbool.h>

void process_start(void);

/* From now on Ctrl-C and a request to terminate only set process_stopped, so that the work can end
 * in good order. A second one, or a few seconds without an end, kills the program. */
void process_catch_stops(void);
bool process_stopped(void);

/* Counts as a stop: the reader of our output has gone. */
void process_note_closed_pipe(void);

/* Ends by the signal that stopped us, if any, so that a calling shell script stops too. */
void process_die_if_stopped(void);

double process_seconds(void);

#endif
