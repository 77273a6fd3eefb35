/* Coefficient matrices, of which Python sees the leading part as an array. */
#include "binding.h"

BINDING(coefficients_element) {
    star_element *f;
    if (!PyArg_ParseTuple(arguments, "O&", as_element, &f))
        return NULL;
    star_coefficients *made;
    star_error error = {0};
    WITHOUT_GIL(made = star_coefficients_element(f, &error));
    return from_coefficients(made, &error);
}

BINDING(coefficients_basis) {
    star_ring *ring;
    size_t degree;
    star_error error = {0};
    if (!PyArg_ParseTuple(arguments, "O&O&", as_ring, &ring, as_size, &degree))
        return NULL;
    return from_coefficients(star_coefficients_basis(ring, degree, &error), &error);
}

BINDING(coefficients_report) {
    star_coefficients *f;
    if (!PyArg_ParseTuple(arguments, "O&", as_coefficients, &f))
        return NULL;
    return Py_BuildValue("nni", (Py_ssize_t)star_coefficients_rows(f),
                         (Py_ssize_t)star_coefficients_columns(f), (int)star_coefficients_field(f));
}

BINDING(coefficients_leading) {
    star_coefficients *f;
    size_t size;
    array values;
    if (!PyArg_ParseTuple(arguments, "O&O&O&", as_coefficients, &f, as_size, &size, as_numbers,
                          &values) ||
        !has_bytes(&values, star_coefficients_rows(f) * star_coefficients_columns(f) * size * size *
                                field_bytes(star_coefficients_field(f))))
        return NULL;
    RETURN_STATUS(star_coefficients_leading(f, size, values.data, &error));
}

PyMethodDef coefficient_methods[] = {
    METHOD(coefficients_element),
    METHOD(coefficients_basis),
    METHOD(coefficients_report),
    METHOD(coefficients_leading),
    {0},
};
