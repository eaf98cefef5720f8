/* An entry of a step program, bound to its records. machine.py lays those out and is the only
 * caller: Entry(label, records, parameters, results, owner, readings, convert, answer, attributes).
 *
 * A record is an array of one C struct, whose pointers lead into arrays that `owner` keeps alive.
 * A parameter is an example of its type and shape. A reading is a pair: a view of its field, and
 * its value when it is left out or else None.
 *
 * A result is a view of a field, or None for the int that the entry returns, or a tuple from which
 * that int picks. `answer` is a class of tuple to hold them. The last results are its `attributes`
 * and not its items, and such a number is set only if it is not 0.
 *
 * run(*parameters) calls the entry. take(*readings) fills the record of readings as readings.py
 * describes, and asks convert(given, field) for a type that it does not know. step does both.
 */
#include "../runtime/kernel/kernel.h"
#include "binding.h"

#include <math.h>
#include <string.h>

enum { MOST_VALUES = 32 };

typedef struct {
    PyObject_HEAD
    int (*run)(const Value *values);
    PyObject *held; /* owns the others */
    PyObject *records, *parameters, *results, *readings, *convert, *attributes;
    PyTypeObject *answer;
} Entry;

#define ITEM(tuple, i) ((PyArrayObject *)PyTuple_GET_ITEM(tuple, i))

static int are_arrays(PyObject *tuple)
{
    for (Py_ssize_t i = 0; i < PyTuple_GET_SIZE(tuple); i++)
        if (!PyArray_Check(PyTuple_GET_ITEM(tuple, i)) || !PyArray_ISCARRAY_RO(ITEM(tuple, i)))
            return 0;
    return 1;
}

static PyObject *entry_new(PyTypeObject *type, PyObject *args, PyObject *Py_UNUSED(keywords))
{
    const char *label;
    PyObject *records, *parameters, *results, *owner, *readings, *convert, *attributes;
    PyTypeObject *answer;
    const Compiled *compiled = step_entries;
    if (!PyArg_ParseTuple(args, "sO!O!O!OO!OO!O!", &label, &PyTuple_Type, &records, &PyTuple_Type,
                          &parameters, &PyTuple_Type, &results, &owner, &PyTuple_Type, &readings,
                          &convert, &PyType_Type, &answer, &PyTuple_Type, &attributes))
        return NULL;
    while (compiled->label && strcmp(compiled->label, label))
        compiled++;
    if (!compiled->label || !are_arrays(records) || !are_arrays(parameters) ||
        !PyType_IsSubtype(answer, &PyTuple_Type) ||
        PyTuple_GET_SIZE(records) + PyTuple_GET_SIZE(parameters) > MOST_VALUES)
        return PyErr_Format(PyExc_ValueError, "%s is not compiled for such arguments", label);
    Entry *entry = (Entry *)type->tp_alloc(type, 0);
    if (entry) {
        entry->run = compiled->run;
        entry->held = Py_NewRef(args);
        entry->records = records;
        entry->parameters = parameters;
        entry->results = results;
        entry->readings = readings;
        entry->convert = convert;
        entry->answer = answer;
        entry->attributes = attributes;
    }
    return (PyObject *)entry;
}

/* Returns 0, with an error set, if the argument is not like the example. */
static int take(PyObject *given, PyArrayObject *example, Value *value)
{
    PyArrayObject *array = (PyArrayObject *)given;
    if (PyArray_NDIM(example) == 0 && PyArray_TYPE(example) == NPY_DOUBLE) {
        value->number = PyFloat_AsDouble(given);
        return value->number != -1 || !PyErr_Occurred();
    }
    if (PyArray_NDIM(example) == 0)
        return PyArg_Parse(given, "i", &value->whole);
    if (PyArray_Check(given) && PyArray_TYPE(array) == PyArray_TYPE(example) &&
        PyArray_ISCARRAY_RO(array) && PyArray_NDIM(array) == 1 &&
        PyArray_DIM(array, 0) == PyArray_DIM(example, 0)) {
        value->address = PyArray_DATA(array);
        return 1;
    }
    PyErr_SetString(PyExc_ValueError, "an array has the wrong type, length or strides");
    return 0;
}

static PyObject *copy_of(PyArrayObject *field)
{
    int type = PyArray_TYPE(field);
    if (PyArray_NDIM(field) == 0)
        return type == NPY_DOUBLE ? PyFloat_FromDouble(*(double *)PyArray_DATA(field))
               : type == NPY_INT  ? PyLong_FromLong(*(int *)PyArray_DATA(field))
                                  : PyBool_FromLong(*(int *)PyArray_DATA(field));
    PyObject *copy = PyArray_SimpleNew(1, PyArray_DIMS(field), type);
    if (copy)
        memcpy(PyArray_DATA((PyArrayObject *)copy), PyArray_DATA(field),
               PyArray_DIM(field, 0) * PyArray_STRIDE((PyArrayObject *)copy, 0));
    return copy;
}

static PyObject *result_of(PyObject *result, int returned)
{
    if (result == Py_None)
        return PyLong_FromLong(returned);
    if (PyTuple_CheckExact(result))
        return Py_XNewRef(PyTuple_GetItem(result, returned));
    return copy_of((PyArrayObject *)result);
}

static PyObject *answer_of(Entry *entry, int returned)
{
    const Py_ssize_t results = PyTuple_GET_SIZE(entry->results);
    const Py_ssize_t items = results - PyTuple_GET_SIZE(entry->attributes);
    PyObject *answer = entry->answer == &PyTuple_Type ? PyTuple_New(items)
                                                      : PyType_GenericAlloc(entry->answer, items);
    for (Py_ssize_t i = 0; answer && i < results; i++) {
        PyObject *value = result_of(PyTuple_GET_ITEM(entry->results, i), returned);
        if (!value)
            Py_CLEAR(answer);
        else if (i < items)
            PyTuple_SET_ITEM(answer, i, value);
        else {
            PyObject *name = PyTuple_GET_ITEM(entry->attributes, i - items);
            if ((PyArray_CheckExact(value) || PyObject_IsTrue(value)) &&
                PyObject_SetAttr(answer, name, value) < 0)
                Py_CLEAR(answer);
            Py_DECREF(value);
        }
    }
    return answer;
}

static PyObject *entry_run(Entry *entry, PyObject *const *args, Py_ssize_t count)
{
    Value values[MOST_VALUES];
    Py_ssize_t records = PyTuple_GET_SIZE(entry->records);
    if (count != PyTuple_GET_SIZE(entry->parameters))
        return PyErr_Format(PyExc_TypeError, "the wrong number of arguments");
    for (Py_ssize_t i = 0; i < records; i++)
        values[i].address = PyArray_DATA(ITEM(entry->records, i));
    for (Py_ssize_t i = 0; i < count; i++)
        if (!take(args[i], ITEM(entry->parameters, i), values + records + i))
            return NULL;
    return answer_of(entry, entry->run(values));
}

static void fill(PyArrayObject *field, double value)
{
    const npy_intp count = PyArray_NDIM(field) ? PyArray_DIM(field, 0) : 1;
    double *numbers = PyArray_DATA(field);
    if (PyArray_TYPE(field) == NPY_BOOL)
        memset(PyArray_DATA(field), value != 0, count);
    else
        for (npy_intp i = 0; i < count; i++)
            numbers[i] = value;
}

/* Returns 0 if the argument is not of the field's very type. */
static int copy_in(PyObject *given, PyArrayObject *field, PyObject *absent)
{
    PyArrayObject *array = (PyArrayObject *)given;
    if (PyArray_NDIM(field) == 0) {
        int overflow = 0;
        if (!PyFloat_CheckExact(given) && !PyLong_CheckExact(given) && !PyFloat_Check(given))
            return 0;
        const double value = PyLong_CheckExact(given) ? PyLong_AsLongAndOverflow(given, &overflow)
                                                      : PyFloat_AS_DOUBLE(given);
        if (overflow)
            return 0;
        const int is_absent = absent != Py_None && value == PyFloat_AS_DOUBLE(absent);
        *(double *)PyArray_DATA(field) = is_absent ? NAN : value;
        return 1;
    }
    if (!PyArray_CheckExact(given) || PyArray_TYPE(array) != PyArray_TYPE(field) ||
        !PyArray_ISCARRAY_RO(array) || PyArray_NDIM(array) != 1 ||
        PyArray_DIM(array, 0) != PyArray_DIM(field, 0))
        return 0;
    memcpy(PyArray_DATA(field), PyArray_DATA(array),
           PyArray_DIM(field, 0) * (PyArray_TYPE(field) == NPY_BOOL ? 1 : sizeof(double)));
    return 1;
}

/* Returns 0 with an error set. */
static int take_readings(Entry *entry, PyObject *const *args, Py_ssize_t count)
{
    int sound = 1;
    for (Py_ssize_t i = 0; i < PyTuple_GET_SIZE(entry->readings); i++) {
        PyObject *reading = PyTuple_GET_ITEM(entry->readings, i);
        PyObject *given = i < count ? args[i] : Py_None, *absent = PyTuple_GET_ITEM(reading, 1);
        PyArrayObject *field = ITEM(reading, 0);
        int copied = given != Py_None && copy_in(given, field, absent);
        if (!copied && given != Py_None) {
            PyObject *plain = PyObject_CallFunctionObjArgs(entry->convert, given, field, NULL);
            if (!plain)
                return 0;
            copied = copy_in(plain, field, absent);
            Py_DECREF(plain);
        }
        if (!copied) {
            sound = sound && given == Py_None && absent != Py_None;
            fill(field, absent == Py_None ? NAN : PyFloat_AS_DOUBLE(absent));
        }
    }
    if (!sound) /* the first reading is the load */
        fill(ITEM(PyTuple_GET_ITEM(entry->readings, 0), 0), NAN);
    return 1;
}

static PyObject *entry_take(Entry *entry, PyObject *const *args, Py_ssize_t count)
{
    return take_readings(entry, args, count) ? Py_NewRef(Py_None) : NULL;
}

static PyObject *entry_step(Entry *entry, PyObject *const *args, Py_ssize_t count)
{
    return take_readings(entry, args, count) ? entry_run(entry, NULL, 0) : NULL;
}

static void entry_free(Entry *entry)
{
    Py_XDECREF(entry->held);
    Py_TYPE(entry)->tp_free(entry);
}

static PyMethodDef methods[] = {
    {"run", (PyCFunction)(void (*)(void))entry_run, METH_FASTCALL, NULL},
    {"take", (PyCFunction)(void (*)(void))entry_take, METH_FASTCALL, NULL},
    {"step", (PyCFunction)(void (*)(void))entry_step, METH_FASTCALL, NULL},
    {NULL},
};

PyTypeObject EntryType = {
    PyVarObject_HEAD_INIT(NULL, 0)
    .tp_name = "symdispatch.runtime._kernel.Entry",
    .tp_basicsize = sizeof(Entry),
    .tp_flags = Py_TPFLAGS_DEFAULT,
    .tp_new = entry_new,
    .tp_dealloc = (destructor)entry_free,
    .tp_methods = methods,
};
