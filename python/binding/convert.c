/* Statuses as exceptions, and buffers as arrays. */
#include "binding.h"

#include <string.h>

/* A message may have been cut inside a character, or quote a file name that is not UTF-8. */
PyObject *message_of(const star_error *error) {
    return PyUnicode_DecodeUTF8(error->message, (Py_ssize_t)strlen(error->message), "replace");
}

PyObject *raise_error(const star_error *error) {
    if (PyErr_Occurred())
        return NULL;
    PyObject *errors = PyImport_ImportModule("starode._errors");
    if (!errors)
        return NULL;
    PyObject *exception = PyObject_CallMethod(errors, "exception_for", "sN",
                                              star_status_name(error->status), message_of(error));
    if (exception)
        PyErr_SetObject((PyObject *)Py_TYPE(exception), exception);
    Py_XDECREF(exception);
    Py_DECREF(errors);
    return NULL;
}

PyObject *from_status(star_status status, const star_error *error) {
    if (PyErr_Occurred() || (status != STAR_OK && status != STAR_INACCURATE))
        return raise_error(error);
    return status == STAR_OK ? Py_NewRef(Py_None) : message_of(error);
}

PyObject *with_message(PyObject *handle, const star_error *error) {
    return handle ? Py_BuildValue("NN", handle, from_status(error->status, error)) : NULL;
}

typedef enum content { ANY, NUMBERS, REALS } content;

static int read_buffer(PyObject *object, content wanted, array *result) {
    Py_buffer view;
    if (PyObject_GetBuffer(object, &view, PyBUF_C_CONTIGUOUS | PyBUF_FORMAT) < 0)
        return 0;
    const bool is_real = strcmp(view.format, "d") == 0, is_complex = strcmp(view.format, "Zd") == 0;
    *result = (array){.data = view.buf,
                      .count = (size_t)(view.len / view.itemsize),
                      .bytes = (size_t)view.len,
                      .field = is_complex ? STAR_COMPLEX : STAR_REAL};
    PyBuffer_Release(&view);
    if (wanted == ANY || is_real || (wanted == NUMBERS && is_complex))
        return 1;
    PyErr_Format(PyExc_TypeError, "expected an array of %s",
                 wanted == REALS ? "real numbers" : "float64 or complex128");
    return 0;
}

int as_numbers(PyObject *object, void *result) {
    return read_buffer(object, NUMBERS, result);
}

int as_reals(PyObject *object, void *result) {
    return read_buffer(object, REALS, result);
}

int as_memory(PyObject *object, void *result) {
    return read_buffer(object, ANY, result);
}

int as_size(PyObject *object, void *result) {
    const Py_ssize_t size = PyNumber_AsSsize_t(object, PyExc_OverflowError);
    if (size < 0 && !PyErr_Occurred()) {
        star_error error = {.status = STAR_INVALID};
        PyOS_snprintf(error.message, sizeof error.message,
                      "a count, order or index cannot be negative, as %zd is", size);
        raise_error(&error);
    }
    *(size_t *)result = (size_t)size;
    return size >= 0;
}

PyObject *from_numbers(const double *numbers, size_t count, star_field field) {
    const Py_ssize_t bytes = (Py_ssize_t)(count * field_bytes(field));
    return numbers ? PyByteArray_FromStringAndSize((const char *)numbers, bytes)
                   : Py_NewRef(Py_None);
}

bool has_bytes(const array *given, size_t bytes) {
    if (given->bytes != bytes)
        PyErr_Format(PyExc_ValueError, "expected an array of %zu bytes, not %zu", bytes,
                     given->bytes);
    return given->bytes == bytes;
}
