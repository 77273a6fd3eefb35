#include "fuzzing.h"

#include <starode/model.h>

/* Beside the data files that the seeds name. */
static const char path[] = SOURCE_DIR "/tests/fuzz/seeds/problem/fuzzed.yaml";

static void demand_round_trip(const star_model *model) {
    star_error error = {0};
    const size_t size = star_model_serialize(model, NULL, 0);
    char *bytes = malloc(2 * size);
    star_model_serialize(model, bytes, size);
    star_model *copy = star_model_deserialize(bytes, size, &error);
    demand(copy != NULL, error.message);
    demand(star_model_serialize(copy, bytes + size, size) == size &&
               memcmp(bytes, bytes + size, size) == 0,
           "a restored model is saved as the same bytes");
    star_model_free(copy);
    free(bytes);
}

static void try_override(const star_model *model) {
    const star_override zero = {.name = star_model_parameter_name(model, 0)};
    if (!zero.name)
        return;
    star_error error = {0};
    star_problem *problem = star_model_problem(model, 1, &zero, &error);
    if (!problem)
        demand_refusal(&error, path);
    star_problem_free(problem);
    if (star_model_check_gradient(model, 0, NULL, zero.name, &error) != STAR_OK)
        demand_refusal(&error, path);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    star_error error = {0};
    star_model *model = star_model_parse((const char *)data, size, path, &error);
    if (model) {
        demand_round_trip(model);
        try_override(model);
    } else {
        demand_refusal(&error, path);
        demand(!strchr(error.message, '\n'), "a message is one line");
    }
    star_model_free(model);
    return 0;
}
