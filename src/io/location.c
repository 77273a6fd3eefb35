/* Saying where in a problem file a failure has its cause. */
#include "io/message.h"
#include "io/model.h"

#include <string.h>

star_status model_locate(const star_model *model, place where, star_error *error) {
    if (error->status == STAR_NO_MEMORY)
        return STAR_NO_MEMORY;
    const char *key = model_key_names[where.key];
    const size_t length = key ? strlen(key) : 0;
    const bool named = key && strncmp(error->message, key, length) == 0 &&
                       (error->message[length] == ' ' || error->message[length] == ':');
    if (key && !named)
        error_prefix(error, "%s: ", key);
    error_prefix(error, "%s:%u: ", model->path, where.line ? where.line : 1);
    return error->status;
}

void model_blame(const star_model *model, star_error *error) {
    place where = {KEY_COUNT, 0};
    for (model_key key = KEY_B + 1; key-- > KEY_A;)
        if (model->lines[key])
            where.line = model->lines[key];
    static const model_key subjects[] = {KEY_INTERVAL, KEY_MEMORY, KEY_PERIOD, KEY_RTOL};
    for (size_t k = 0; k < sizeof subjects / sizeof *subjects; k++)
        if (model->lines[subjects[k]] && strstr(error->message, model_key_names[subjects[k]]))
            where.line = model->lines[subjects[k]];
    /* A message that quotes a formula points at the longest text that it contains. */
    size_t longest = 2;
    for (size_t k = 0; k < model->term_count; k++) {
        const model_term *term = &model->terms[k];
        if (term->formula && strlen(term->formula) > longest &&
            strstr(error->message, term->formula)) {
            longest = strlen(term->formula);
            where = (place){term->where.key, term->formula_line};
        }
    }
    model_locate(model, where, error);
    make_printable(error->message);
}

star_status model_report(star_error *cause, star_error *error) {
    make_printable(cause->message);
    return FAIL(error, cause->status, "%s", cause->message);
}
