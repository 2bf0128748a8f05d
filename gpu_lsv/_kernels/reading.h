/* The module's functions for the file reader. They are the same for every instruction set. */
#include "numbering.h"
#include "pairs.h"
#include "scans.h"

#define MOST_INDEX_BITS 31

static PyObject *py_is_plain_ascii(PyObject *Py_UNUSED(module), PyObject *arguments) {
    Py_buffer text;
    int is_plain = 0;
    if (!PyArg_ParseTuple(arguments, "y*", &text)) return NULL;
    RUN(is_plain = is_plain_ascii(text.buf, text.len));
    PyBuffer_Release(&text);
    return PyBool_FromLong(is_plain);
}

static PyObject *py_has_leading_zeros(PyObject *Py_UNUSED(module), PyObject *arguments) {
    Py_buffer text;
    char delimiter;
    int has_them = 0;
    if (!PyArg_ParseTuple(arguments, "y*c", &text, &delimiter)) return NULL;
    RUN(has_them = has_leading_zeros(text.buf, text.len, delimiter));
    PyBuffer_Release(&text);
    return PyBool_FromLong(has_them);
}

/* As `finish`, for a kernel that returns a count, or -1 if it lacked memory. */
static PyObject *finish_with_count(Call *call, Py_ssize_t count) {
    PyObject *none = finish(call, count >= 0);
    if (!none) return NULL;
    Py_DECREF(none);
    return PyLong_FromSsize_t(count);
}

static PyObject *py_number_cells(PyObject *Py_UNUSED(module), PyObject *arguments) {
    PyObject *cells_, *slots_, *distinct_, *numbers_;
    Py_ssize_t shape[2] = {ANY, ANY}, size = ANY, found;
    if (!PyArg_ParseTuple(arguments, "OOOnO", &cells_, &slots_, &distinct_, &found, &numbers_)) return NULL;
    Call call = {.count = 0};
    const Word *cells = array(&call, cells_, "cells", INTEGERS, 2, shape);
    int *slots = array(&call, slots_, "slots", SHORT_INTEGERS_OUT, 1, &size);
    Word *distinct = array(&call, distinct_, "distinct", INTEGERS_OUT, SHAPE(size, shape[1]));
    int *numbers = array(&call, numbers_, "numbers", SHORT_INTEGERS_OUT, SHAPE(shape[0]));
    require(size > 1 && size <= INT_MAX && !(size & (size - 1)), "slots", "has the wrong shape: it needs a power of two");
    require(found >= 0 && found < size - shape[0], "the count of known cells", "is out of range");
    if (PyErr_Occurred()) return finish(&call, 1);
    const Known known = {distinct, shape[1], found, slots, __builtin_ctzll(size)};
    RUN(found = number_cells(known, cells, shape[0], numbers));
    return finish_with_count(&call, found);
}

static PyObject *py_number_codes(PyObject *Py_UNUSED(module), PyObject *arguments) {
    PyObject *codes_, *numbers_, *distinct_;
    if (!PyArg_ParseTuple(arguments, "OOO", &codes_, &numbers_, &distinct_)) return NULL;
    Call call = {.count = 0};
    Py_ssize_t count = ANY, limit = ANY, found = 0;
    const int *codes = array(&call, codes_, "codes", SHORT_INTEGERS, 1, &count);
    int *numbers = array(&call, numbers_, "numbers", SHORT_INTEGERS_OUT, SHAPE(count));
    int *distinct = array(&call, distinct_, "distinct", SHORT_INTEGERS_OUT, 1, &limit);
    require(limit < INT_MAX, "distinct", "is too long");
    require_short_range(codes, count, limit, "codes");
    RUN(found = number_codes(codes, count, limit, numbers, distinct));
    return finish_with_count(&call, found);
}

static PyObject *py_sum_pairs(PyObject *Py_UNUSED(module), PyObject *arguments) {
    PyObject *keys_, *weights_, *starts_, *columns_, *sums_;
    Pairs pairs = {.count = ANY};
    if (!PyArg_ParseTuple(arguments, "OOiiOOO", &keys_, &weights_, &pairs.column_bits, &pairs.place_bits, &starts_,
                          &columns_, &sums_))
        return NULL;
    Call call = {.count = 0};
    Py_ssize_t ends = ANY;
    pairs.keys = array(&call, keys_, "keys", INTEGERS, 1, &pairs.count);
    pairs.weights = array(&call, weights_, "weights", FLOATS, SHAPE(pairs.count));
    int *starts = array(&call, starts_, "starts", SHORT_INTEGERS_OUT, 1, &ends);
    int *columns = array(&call, columns_, "columns", SHORT_INTEGERS_OUT, SHAPE(pairs.count));
    double *sums = array(&call, sums_, "sums", FLOATS_OUT, SHAPE(pairs.count));
    pairs.rows = ends - 1;
    require(pairs.rows >= 0, "starts", "has the wrong shape");
    require(pairs.count <= INT_MAX, "keys", "is too long");
    require(pairs.column_bits >= 0 && pairs.column_bits <= MOST_INDEX_BITS, "column_bits", "is out of range");
    require(pairs.place_bits >= 0 && pairs.place_bits <= MOST_INDEX_BITS, "place_bits", "is out of range");
    int is_within = 1;
    RUN(is_within = sum_pairs(pairs, starts, columns, sums));
    require(is_within, "keys", "has a value out of range");
    return finish(&call, 1);
}
