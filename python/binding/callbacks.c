/* Calls from the library back into Python. They come on the thread that released the GIL. */
#include "binding.h"

#include <string.h>
#include <time.h>

/* Seconds between two looks for Ctrl-C. Each takes the GIL, and may have to wait for it. */
static const double look_interval = 0.1;

/* Python gets copies, since a traceback or the callable itself may keep what it is given. */
static bool exchange(PyObject *context, size_t count, const double *first, const double *second,
                     double *values) {
    PyObject *callable;
    Py_ssize_t read, written;
    if (!PyArg_ParseTuple(context, "Onn", &callable, &read, &written))
        return false;
    const Py_ssize_t bytes = (Py_ssize_t)count * read;
    PyObject *one = PyByteArray_FromStringAndSize((const char *)first, bytes);
    PyObject *other =
        one && second ? PyByteArray_FromStringAndSize((const char *)second, bytes) : NULL;
    PyObject *answer =
        PyErr_Occurred() ? NULL : PyObject_CallFunctionObjArgs(callable, one, other, NULL);
    array given;
    const bool fits =
        answer && as_numbers(answer, &given) && has_bytes(&given, count * (size_t)written);
    if (fits)
        memcpy(values, given.data, given.bytes);
    Py_XDECREF(answer);
    Py_XDECREF(other);
    Py_XDECREF(one);
    return fits;
}

int call_for_kernel(void *context, size_t count, const double *t, const double *s, double *values) {
    if (count == 0)
        return 0;
    const PyGILState_STATE state = PyGILState_Ensure();
    const bool failed = PyErr_Occurred() || !exchange(context, count, t, s, values);
    PyGILState_Release(state);
    return failed;
}

int call_for_values(void *context, size_t count, const double *input, double *values) {
    return call_for_kernel(context, count, input, NULL, values);
}

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

static int look(void *report, double fraction) {
    static _Thread_local double next_look;
    if (now() < next_look)
        return 0;
    const PyGILState_STATE state = PyGILState_Ensure();
    if (!PyErr_Occurred() && PyErr_CheckSignals() == 0 && report != Py_None)
        Py_XDECREF(PyObject_CallFunction(report, "d", fraction));
    const bool failed = PyErr_Occurred() != NULL;
    PyGILState_Release(state);
    next_look = failed ? 0 : now() + look_interval;
    return failed;
}

void watch(star_options *options, PyObject *report) {
    star_options_set_progress(options, look, report);
}
