/* A problem file with what the command line says about it. */
#ifndef CLI_TASK_H
#define CLI_TASK_H

#include "command.h"

#include <starode/model.h>

typedef struct task {
    const char *path; /* for messages */
    star_model *model;
    star_override *overrides; /* of --set */
    size_t override_count;
    const char **gradients; /* of --gradient, checked */
    size_t gradient_count;
    star_options *options; /* the file's, and over them the command line's */
    star_problem *problem;
} task;

/* Close the task, also on failure. */
star_status task_open(task *job, const arguments *given, star_error *error);
void task_close(task *job);

/* The title, or else the name of the file. */
const char *task_title(const task *job);

/* Puts the file, and for bad input the line, before a solver's message. Returns the status. */
star_status task_explain(const task *job, star_error *error);

#endif
