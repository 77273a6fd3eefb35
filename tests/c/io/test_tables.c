/* Tables as people save them, and the decoder of text under them. */
#include "io/table.h"
#include "support/testing.h"

#include <stdlib.h>
#include <string.h>

static star_error parse(const void *bytes, size_t size, number_table *table) {
    star_error error = {0};
    contents file;
    contents_copy(bytes, size, &file, &error);
    number_table_parse(&file, "p.csv", table, &error);
    free(file.bytes);
    return error;
}

static void assert_is_the_clean_table(const void *bytes, size_t size) {
    static const double clean[] = {0, -1.5, 0.5, 0.002, 2, 30};
    number_table table;
    const star_error error = parse(bytes, size, &table);
    if (error.status || table.rows != 3 || table.columns != 2 || table.is_complex)
        fail_msg("'%.*s' gave %zu by %zu: %s", (int)size, (const char *)bytes, table.rows,
                 table.columns, error.message);
    for (size_t k = 0; k < 6; k++)
        assert_close(table.values[k], clean[k], 0);
    number_table_release(&table);
}

static void every_form_gives_the_clean_values(void **state) {
    (void)state;
    static const char *const forms[] = {
        "t,value\n0,-1.5\n0.5,0.002\n2,30\n",
        "0,-1.5\n0.5,2.0D-3\n2,3d1",
        "\uFEFF0,-1.5\r\n0.5,0.002\r\n2,30\r\n\x1A",
        "0,-1.5\r0.5,0.002\r2,30\r",
        "0,\u22121.5\n0.5,2e\u22123\n2,\u00A030\n",
        "Zeit in \xB5s;Wert\n0;\2261,5\n0,5;0,002\n2;30\n",
        "sep=;\nt;U\n0;-1.5;\n0.5;0.002;\n2;30;\n",
        "0\t-1,5\n0,5\t0,002\n2\t30\n",
        "   0   -1.5\n 0.5 \t0.002\n   2   30  \n",
        "0 -1,5\n0,5 0,002\n2 30\n",
        "\"t\",\"a, b\"\n\"0\",\"-1,5\"\n\"0,5\",\"0,002\"\n\"2\",\"30\"\n",
        "Pulse 7, taken 2024-03-01\n2024 run\n\nt,value\ns,V\n0,-1.5\n0.5,0.002\n2,30\n",
        "# a note\n% another\n0, -1.5 # first\n\n,\n0.5, 0.002\n \n2, 30\n,,\n",
        ",t,value\n0,0,-1.5\n1,0.5,0.002\n2,2,30\n",
        ",0,1\n0,0,-1.5\n1,0.5,0.002\n2,2,30\n",
        ",,\n,t,value\n,0,-1.5\n,0.5,0.002\n,2,30\n",
        " (0+0j)  (-1.5+0j)\n (0.5+0j)  (0.002+0j)\n (2+0j)  (30-0j)\n",
    };
    for (size_t k = 0; k < sizeof forms / sizeof *forms; k++)
        assert_is_the_clean_table(forms[k], strlen(forms[k]));
}

static void wide_text_is_read_with_or_without_a_mark(void **state) {
    (void)state;
    static const char text[] = "\xFF"
                               "t,value\r\n0,-1.5\r\n0.5,0.002\r\n2,30\r\n";
    for (size_t width = 2; width <= 4; width += 2)
        for (size_t big = 0; big < 2; big++) {
            unsigned char wide[4 * sizeof text] = {0};
            for (size_t k = 0; text[k]; k++)
                wide[k * width + big * (width - 1)] = (unsigned char)text[k];
            wide[big ? width - 2 : 1] = 0xFE;
            assert_is_the_clean_table(wide, width * strlen(text));
            if (width == 2)
                assert_is_the_clean_table(wide + 2, 2 * strlen(text) - 2);
        }
}

static void complex_cells_widen_the_table(void **state) {
    (void)state;
    static const char text[] = "0   1\n1   2.5 - 3.0i\n2   (4.0,5.0)\n";
    static const double wanted[] = {0, 0, 1, 0, 1, 0, 2.5, -3, 2, 0, 4, 5};
    number_table table;
    const star_error error = parse(text, strlen(text), &table);
    assert_no_error(error);
    assert_true(table.is_complex);
    assert_memory_equal(table.values, wanted, sizeof wanted);
    number_table_release(&table);
}

static void names_and_lines_are_kept(void **state) {
    (void)state;
    static const char *const texts[] = {"Scan\n\"w\" ; g\n\n1;2\n", "\n\n# w g\n1 2\n",
                                        "Scan\nw,g\n[Hz],[V]\n1,2\n"};
    for (size_t k = 0; k < sizeof texts / sizeof *texts; k++) {
        number_table table;
        const star_error error = parse(texts[k], strlen(texts[k]), &table);
        assert_no_error(error);
        assert_string_equal(table.names[0], "w");
        assert_string_equal(table.names[1], "g");
        assert_int_equal(table.lines[0], 4);
        number_table_release(&table);
    }
}

static void doubt_is_refused_with_its_line(void **state) {
    (void)state;
    static const char *const cases[][2] = {
        {"t,v\n0,1\n1,\n", "p.csv:3: the value in column 2 is missing"},
        {"t,v\n0,1\n1\n", "p.csv:3: the value in column 2 is missing"},
        {"t,v\n0,\n1,2\n", "p.csv:2: the value in column 2 is missing"},
        {"t,v\n,1\n1,2\n", "p.csv:2: the value in column 1 is missing"},
        {"t,v\n0,NA\n1,2\n", "p.csv:2: 'NA' in column 2"},
        {"t,v\nNaN,NaN\n1,2\n", "p.csv:2: 'NaN' in column 1"},
        {"O.5,1\n1,2\n", "p.csv:1: 'O.5' in column 1"},
        {"0,1\n#N/A,2\n", "p.csv:2: '#N/A' in column 1"},
        {"0,1\n1,1e999\n", "p.csv:2: '1e999'"},
        {"0,1\r\r\n1,2,5\r\r\n", "p.csv:2: '5' is in column 3"},
        {"0;1,5\n1;1.250\n", "p.csv:2: the decimal mark is ambiguous"},
        {"0\t1\n1\t1,250\n", "p.csv:2: '1,250' is ambiguous"},
        {"t,v\n0,0,1,5\n0,5,2,5\n", "p.csv:2: "},
        {"t,v\n", "p.csv:1: the file has no row"},
        {"PK\3\4\xFF", "workbook"},
    };
    for (size_t k = 0; k < sizeof cases / sizeof *cases; k++) {
        number_table table;
        const star_error error = parse(cases[k][0], strlen(cases[k][0]), &table);
        if (!strstr(error.message, cases[k][1]))
            fail_msg("'%s' gave '%s'", cases[k][0], error.message);
        assert_int_equal(error.status, STAR_INVALID);
    }
}

static void a_zero_byte_after_legacy_text_is_refused(void **state) {
    (void)state;
    number_table table;
    const star_error error = parse("#\x80\x80\x80 \0", 6, &table);
    assert_error(error, STAR_INVALID, "p.csv:1: this is not a text file");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_form_gives_the_clean_values),
        cmocka_unit_test(wide_text_is_read_with_or_without_a_mark),
        cmocka_unit_test(complex_cells_widen_the_table),
        cmocka_unit_test(names_and_lines_are_kept),
        cmocka_unit_test(doubt_is_refused_with_its_line),
        cmocka_unit_test(a_zero_byte_after_legacy_text_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
