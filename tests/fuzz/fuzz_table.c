#include "fuzzing.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    star_error error = {0};
    contents file;
    number_table table;
    contents_copy(data, size, &file, &error);
    if (number_table_parse(&file, "table.csv", &table, &error) == STAR_OK)
        demand_table(&table);
    else
        demand_refusal(&error, "table.csv:");
    number_table_release(&table);
    free(file.bytes);
    return 0;
}
