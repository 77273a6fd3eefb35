#include "base/error.h"

#include "base/text.h"

#include <stdarg.h>
#include <string.h>

const char *star_version(void) {
    return STAR_VERSION;
}

const char *star_status_name(star_status status) {
    static const char *const names[] = {"ok",        "inaccurate", "invalid",       "too large",
                                        "no memory", "io error",   "cancelled",     "overflow",
                                        "singular",  "unresolved", "not invertible"};
    return (size_t)status < sizeof names / sizeof *names ? names[status] : "unknown";
}

void error_set(star_error *error, star_status status, const char *format, ...) {
    if (!error)
        return;
    /* An argument may be the old message. */
    char message[sizeof error->message];
    va_list arguments;
    va_start(arguments, format);
    text_format_list(message, sizeof message, format, arguments);
    va_end(arguments);
    error->status = status;
    memcpy(error->message, message, strlen(message) + 1);
}

void error_prefix(star_error *error, const char *format, ...) {
    if (!error)
        return;
    char prefix[sizeof error->message];
    va_list arguments;
    va_start(arguments, format);
    text_format_list(prefix, sizeof prefix, format, arguments);
    va_end(arguments);
    error_set(error, error->status, "%s%s", prefix, error->message);
}
