/* Matrix Market and npy files. tests/cli checks both against what SciPy and NumPy write. */
#include "base/text.h"
#include "io/data.h"
#include "io/market.h"
#include "io/npy.h"
#include "matrix/measure.h"
#include "support/testing.h"

#include <stdlib.h>
#include <string.h>

static star_error parse_market(const char *body, star_matrix **matrix) {
    star_error error = {0};
    char text[200];
    contents file;
    contents_copy(text, text_format(text, sizeof text, "%%%%MatrixMarket matrix %s", body), &file,
                  &error);
    market_parse(&file, "m.mtx", matrix, &error);
    free(file.bytes);
    return error;
}

static void every_layout_field_and_symmetry_is_read(void **state) {
    (void)state;
    static const struct {
        const char *body;
        double complex entries[4];
    } cases[] = {
        {"coordinate real general\n% note\n\n2 2 3\n1 2 1.5\n2 1 -2D0\n1 2 1\n", {0, 2.5, -2, 0}},
        {"COORDINATE Integer Symmetric\r\n2 2 2\r\n1 1 4\r\n1 2 3\r\n", {4, 3, 3, 0}},
        {"coordinate pattern skew-symmetric\n2 2 1\n2 1\n", {0, -1, 1, 0}},
        {"coordinate complex hermitian\n2 2 2\n2 1 1 2\n2 2 3 0", {0, 1 - 2 * I, 1 + 2 * I, 3}},
        {"coordinate real general\n2 2 0\n", {0, 0, 0, 0}},
        {"array real general\n2 2\n1\n2\n3\n4\n", {1, 3, 2, 4}},
        {"array complex symmetric\n2 2\n1 0\n0 2\n3 0\n", {1, 2 * I, 2 * I, 3}},
        {"array double skew-symmetric\n2 2\n5\n", {0, -5, 5, 0}},
    };
    for (size_t k = 0; k < sizeof cases / sizeof *cases; k++) {
        star_matrix *matrix;
        const star_error error = parse_market(cases[k].body, &matrix);
        assert_no_error(error);
        for (size_t entry = 0; entry < 4; entry++)
            assert_close(matrix_entry_at(matrix, entry / 2, entry % 2), cases[k].entries[entry], 0);
        star_matrix_free(matrix);
    }
}

static void bad_market_files_are_refused(void **state) {
    (void)state;
    static const char *const cases[][2] = {
        {"coordinate real symetric\n", "m.mtx:1: unknown symmetry 'symetric'; did you mean"},
        {"coordinate real general\n2 2 2\n1 1 1\n", "m.mtx:3: the file ends after 1 of its 2"},
        {"coordinate real general\n2 2 1\n1 1 1\n2 2 1\n", "m.mtx:4: there are more entries"},
        {"coordinate real general\n2 2 1\n0 1 1\n", "m.mtx:3: the row must be"},
        {"coordinate real general\n2 2 1\n1 1 1 2\n", "m.mtx:3: '2' is one value more"},
        {"coordinate real general\n2 2 1\n1 1 nan\n", "m.mtx:3: the value 'nan'"},
        {"coordinate complex general\n2 2 1\n1 1 1\n", "m.mtx:3: the imaginary part is missing"},
        {"coordinate real symmetric\n2 2 2\n2 1 1\n1 2 1\n", "m.mtx:4: a symmetric file holds one"},
        {"coordinate complex hermitian\n2 2 1\n1 1 1 1\n", "must be real"},
        {"coordinate real symmetric\n2 3 0\n", "must be square"},
        {"coordinate real general\n9999999999 2 0\n",
         "m.mtx:2: the number of rows, 9999999999, is past"},
        {"array real general\n100000 100000\n", "past the limit"},
    };
    for (size_t k = 0; k < sizeof cases / sizeof *cases; k++) {
        star_matrix *matrix;
        const star_error error = parse_market(cases[k][0], &matrix);
        assert_error(error, strstr(cases[k][1], "past") ? STAR_TOO_LARGE : STAR_INVALID,
                     cases[k][1]);
        assert_null(matrix);
    }
}

static star_error parse_npy(const char *type, const char *rest, const char *data, size_t size,
                            number_table *table) {
    char bytes[200] = "\x93NUMPY\1";
    const size_t length =
        text_format(bytes + 10, 100, "{'descr': '%s', 'fortran_order': %s, }\n", type, rest);
    bytes[8] = (char)length;
    memcpy(bytes + 10 + length, data, size);
    star_error error = {0};
    npy_parse(&(contents){bytes, 10 + length + size}, "a.npy", table, &error);
    return error;
}

static void npy_types_and_orders_are_read(void **state) {
    (void)state;
    static const struct {
        const char *type, *rest, *data;
        size_t size;
        double values[4];
    } cases[] = {
        {"|i1", "True, 'shape': (2, 2)", "\1\2\3\xFC", 4, {1, 3, 2, -4}},
        {">u2", "False, 'shape': (4,)", "\0\1\1\0\xFF\xFF\0\0", 8, {1, 256, 65535, 0}},
        {"<f2", "False, 'shape': (1, 4)", "\0\x3C\0\xC1\1\0\0\0", 8, {1, -2.5, 0x1p-24, 0}},
        {">c8",
         "False, 'shape': (2L,)",
         "\x3F\x80\0\0\xC0\0\0\0\0\0\0\0\x3F\0\0\0",
         16,
         {1, -2, 0, 0.5}},
    };
    for (size_t k = 0; k < sizeof cases / sizeof *cases; k++) {
        number_table table;
        const star_error error =
            parse_npy(cases[k].type, cases[k].rest, cases[k].data, cases[k].size, &table);
        assert_no_error(error);
        assert_memory_equal(table.values, cases[k].values, sizeof cases[k].values);
        number_table_release(&table);
    }
}

static void bad_npy_files_are_refused(void **state) {
    (void)state;
    static const char *const cases[][3] = {
        {"|O", "False, 'shape': (2,)", "object array"},
        {"<U1", "False, 'shape': (1,)", "'<U1' is not a numeric"},
        {"|u1", "False, 'shape': (1, 2, 2)", "more than two dimensions"},
        {"<f8", "False, 'shape': (1000, 1000)", "4 bytes of data, but its shape needs 8000000"},
        {"<f4", "False, 'shape': ()", "row 1, column 1 is not a finite"},
        {"<f8", "False, 'shape': (4294967296, 4294967296)", "past the limit"},
    };
    for (size_t k = 0; k < sizeof cases / sizeof *cases; k++) {
        number_table table;
        const star_error error = parse_npy(cases[k][0], cases[k][1], "\xFF\xFF\xFF\xFF", 4, &table);
        assert_error(error, strstr(cases[k][2], "past") ? STAR_TOO_LARGE : STAR_INVALID,
                     cases[k][2]);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_layout_field_and_symmetry_is_read),
        cmocka_unit_test(bad_market_files_are_refused),
        cmocka_unit_test(npy_types_and_orders_are_read),
        cmocka_unit_test(bad_npy_files_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
