/* Reporting failures through a star_error. */
#ifndef BASE_ERROR_H
#define BASE_ERROR_H

#include <starode/base.h>

/* Returns from the function if the call does not give STAR_OK. Use it only where nothing leaks. */
#define TRY(call)                                                                                  \
    do {                                                                                           \
        const star_status status_of_call = (call);                                                 \
        if (status_of_call != STAR_OK)                                                             \
            return status_of_call;                                                                 \
    } while (0)

/* Records a failure and evaluates to its status. Numbers print the same in every locale. */
#define FAIL(error, status, ...) (error_set((error), (status), __VA_ARGS__), (status))

void error_set(star_error *error, star_status status, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* Puts text, such as a file and line, in front of the recorded message. */
void error_prefix(star_error *error, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* For a NULL argument: keeps an earlier failure, which is its likely cause, or names it. */
static inline star_status fail_missing(star_error *error, const char *argument) {
    if (error && error->status != STAR_OK && error->status != STAR_INACCURATE)
        return error->status;
    return FAIL(error, STAR_INVALID, "the %s is NULL", argument);
}

static inline star_status fail_memory(star_error *error) {
    return FAIL(error, STAR_NO_MEMORY, "out of memory");
}

/* The status of the failure behind a NULL handle. */
static inline star_status failure_of(const star_error *error) {
    return error && error->status > STAR_INACCURATE ? error->status : STAR_NO_MEMORY;
}

/* Hands on the outcome of work that kept an error of its own, as it must if a step can fall short
 * of its tolerance while the whole succeeds. */
static inline star_status error_forward(star_status status, const star_error *own,
                                        star_error *error) {
    return status == STAR_OK ? STAR_OK : FAIL(error, status, "%s", own->message);
}

#endif
