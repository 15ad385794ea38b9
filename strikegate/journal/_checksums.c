/* The native twin of checksums.py, which says what each function means. Tests hold the two equal. */
#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include "_crc32.h"

enum { FIELDS_BYTES = 20, HEADER_BYTES = 24 };
/* Other threads run meanwhile for this much or more. For less, taking turns would cost more. */
enum { LONG_BYTES = 1 << 20 };

/* The checksum and size of anything that holds bytes. 0 on an error. */
static int measure(PyObject *data, uint32_t *checksum, size_t *size) {
  Py_buffer view;
  if (PyObject_GetBuffer(data, &view, PyBUF_SIMPLE) < 0) return 0;
  *size = (size_t)view.len;
  PyThreadState *paused = view.len >= LONG_BYTES ? PyEval_SaveThread() : NULL;
  *checksum = crc32_of(view.buf, *size);
  if (paused) PyEval_RestoreThread(paused);
  PyBuffer_Release(&view);
  return 1;
}

static PyObject *crc32(PyObject *module, PyObject *data) {
  uint32_t checksum;
  size_t size;
  return measure(data, &checksum, &size) ? PyLong_FromUnsignedLong(checksum) : NULL;
}

static PyObject *frame_header(PyObject *module, PyObject *const *args, Py_ssize_t count) {
  if (count != 2) return PyErr_Format(PyExc_TypeError, "frame_header takes 2 arguments");
  /* Both processors that `_crc32.h` knows are little-endian, and this has no padding. */
  struct {
    char marker[4];
    uint32_t length;
    uint64_t number;
    uint32_t payload_checksum, own_checksum;
  } header = {{'\xf5', 'S', 'G', '\n'}, 0, PyLong_AsUnsignedLongLong(args[0]), 0, 0};
  size_t size;
  if (PyErr_Occurred() || !measure(args[1], &header.payload_checksum, &size)) return NULL;
  if (size > UINT32_MAX) return PyErr_Format(PyExc_OverflowError, "the payload is too long");
  header.length = (uint32_t)size;
  header.own_checksum = crc32_of((const unsigned char *)&header, FIELDS_BYTES);
  return PyBytes_FromStringAndSize((const char *)&header, HEADER_BYTES);
}

static PyMethodDef methods[] = {
    {"crc32", crc32, METH_O, NULL},
    {"frame_header", (PyCFunction)(void (*)(void))frame_header, METH_FASTCALL, NULL},
    {NULL, NULL, 0, NULL},
};

static struct PyModuleDef definition = {PyModuleDef_HEAD_INIT, "_checksums", NULL, -1, methods};

PyMODINIT_FUNC PyInit__checksums(void) {
  if (!has_crc_instructions())
    return PyErr_Format(PyExc_ImportError, "this processor has no instructions for CRC-32");
  return PyModule_Create(&definition);
}
