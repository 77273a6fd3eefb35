#include "fuzzing.h"
#include "io/market.h"
#include "matrix/matrix.h"

static void demand_matrix(const star_matrix *matrix) {
    enum { MOST_CHECKED_ROWS = 1000 };
    for (size_t j = 0; j < matrix->rows && j < MOST_CHECKED_ROWS; j++) {
        const matrix_row row = matrix_row_at(matrix, j);
        for (size_t k = 0; k < row.count; k++)
            demand(matrix_row_column(&row, k) < matrix->columns &&
                       isfinite(creal(matrix_row_value(&row, k))),
                   "entries are finite and inside the matrix");
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    star_error error = {0};
    contents file;
    star_matrix *matrix;
    contents_copy(data, size, &file, &error);
    if (market_parse(&file, "matrix.mtx", &matrix, &error) == STAR_OK)
        demand_matrix(matrix);
    else
        demand_refusal(&error, "matrix.mtx:");
    star_matrix_free(matrix);
    free(file.bytes);
    return 0;
}
