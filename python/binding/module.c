/* The module object. It has no state. */
#include "binding.h"

static int fill_module(PyObject *module) {
    PyMethodDef *const tables[] = {input_methods,    problem_methods, solve_methods,
                                   model_methods,    ring_methods,    coefficient_methods,
                                   analysis_methods, ensemble_methods};
    for (size_t k = 0; k < sizeof tables / sizeof *tables; k++)
        if (PyModule_AddFunctions(module, tables[k]) < 0)
            return -1;
    return PyModule_AddStringConstant(module, "version", star_version());
}

static PyModuleDef_Slot slots[] = {{Py_mod_exec, fill_module}, {0}};
static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "starode._core",
                                 .m_slots = slots};

PyMODINIT_FUNC PyInit__core(void);

PyMODINIT_FUNC PyInit__core(void) {
    return PyModuleDef_Init(&definition);
}
