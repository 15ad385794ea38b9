/* The native twin of frames.py, which says what each function means. Tests hold the two equal. */
#define PY_SSIZE_T_CLEAN
#include <Python.h>
#include <stdint.h>
#include <string.h>
#if defined(__SSE2__)
#include <emmintrin.h>
#elif defined(__aarch64__)
#include <arm_neon.h>
#endif

typedef unsigned char byte;

#define INLINE static inline __attribute__((always_inline))
#define SIZE_OF(literal) ((Py_ssize_t)sizeof(literal) - 1)
#define PUT(out, literal) ((byte *)memcpy(out, literal, SIZE_OF(literal)) + SIZE_OF(literal))

/* A buffer begins as large as its last contents, up to this, so that it seldom has to grow. */
enum { MOST_FIRST_BYTES = 64 << 10 };

/* What one message is made of. The strings are borrowed. */
typedef struct {
  PyObject *begin_string, *msg_type, *header, *more, *body;
  uint64_t number;
  int number_digits, length_digits;
  Py_ssize_t body_length, size;
} Parts;

/* The sum of the bytes, modulo 256. Each lane wraps as the sum does, so none needs widening. */
INLINE byte checksum(const byte *at, const byte *end) {
  byte sum = 0;
#if defined(__SSE2__) || defined(__aarch64__)
  typedef byte Lanes __attribute__((vector_size(16), aligned(1), may_alias));
  static const byte last_of[32] = {[16] = 255, 255, 255, 255, 255, 255, 255, 255,
                                   255,        255, 255, 255, 255, 255, 255, 255};
  if (end - at >= 16) {
    Lanes lanes = *(const Lanes *)(end - 16) & *(const Lanes *)(last_of + ((end - at) & 15));
    for (; end - at >= 64; at += 64) {
      const Lanes *four = (const Lanes *)at;
      lanes += four[0] + four[1] + four[2] + four[3];
    }
    for (; end - at >= 16; at += 16) lanes += *(const Lanes *)at;
#if defined(__SSE2__)
    __m128i halves = _mm_sad_epu8((__m128i)lanes, _mm_setzero_si128());
    return (byte)(_mm_cvtsi128_si32(halves) + _mm_extract_epi16(halves, 4));
#else
    return vaddvq_u8((uint8x16_t)lanes);
#endif
  }
#endif
  while (at < end) sum += *at++;
  return sum;
}

INLINE int count_digits(uint64_t value) {
  int digits = 1;
  for (; value >= 10000; value /= 10000) digits += 4;
  return digits + (value >= 10) + (value >= 100) + (value >= 1000);
}

static char digit_pairs[100][2];

INLINE byte *put_number(byte *out, uint64_t value, int digits) {
  byte *at = out + digits;
  for (; at - out >= 2; value /= 100) memcpy(at -= 2, digit_pairs[value % 100], 2);
  if (at > out) *out = '0' + (byte)value;
  return out + digits;
}

static void put_any_text(byte *out, PyObject *text) {
  for (Py_ssize_t i = 0; i < PyUnicode_GET_LENGTH(text); i++) {
    Py_UCS4 character = PyUnicode_READ_CHAR(text, i);
    out[i] = character < 256 ? (byte)character : '?';
  }
}

INLINE byte *put_text(byte *out, PyObject *text) {
  Py_ssize_t size = PyUnicode_GET_LENGTH(text);
  if (!size) return out;
  const byte *from = (const byte *)((PyASCIIObject *)text + 1);
  if (!PyUnicode_IS_COMPACT_ASCII(text)) {
    put_any_text(out, text);
  } else if (size == 1) {
    *out = *from;
  } else if (size >= 4 && size <= 8) { /* a BeginString, in two copies that overlap */
    memcpy(out, from, 4);
    memcpy(out + size - 4, from + size - 4, 4);
  } else {
    memcpy(out, from, size);
  }
  return out + size;
}

INLINE int is_text(PyObject *object) {
#if PY_VERSION_HEX < 0x030C0000
  return PyUnicode_Check(object) && PyUnicode_READY(object) == 0;
#else
  return PyUnicode_Check(object);
#endif
}

/* Checks the arguments and works out the sizes. 0 on an error. */
INLINE int read_parts(Parts *parts, PyObject *const *args, PyObject *more, PyObject *body) {
  if (!is_text(args[0]) || !is_text(args[1]) || !is_text(args[3]) || !is_text(more) ||
      !is_text(body)) {
    PyErr_SetString(PyExc_TypeError, "all but the number of a message must be strings");
    return 0;
  }
  size_t number = PyLong_AsSize_t(args[2]);
  if (number == (size_t)-1 && PyErr_Occurred()) return 0;
  *parts = (Parts){args[0], args[1], args[3], more, body, number, count_digits(number), 0, 0, 0};
  parts->body_length = SIZE_OF("35=|34=|") + parts->number_digits +
                       PyUnicode_GET_LENGTH(parts->msg_type) + PyUnicode_GET_LENGTH(parts->header) +
                       PyUnicode_GET_LENGTH(more) + PyUnicode_GET_LENGTH(body);
  parts->length_digits = count_digits(parts->body_length);
  parts->size = SIZE_OF("8=|9=|10=000|") + PyUnicode_GET_LENGTH(parts->begin_string) +
                parts->length_digits + parts->body_length;
  return 1;
}

/* Fills exactly `parts->size` bytes. */
INLINE void write_message(byte *start, const Parts *parts) {
  byte *out = put_text(PUT(start, "8="), parts->begin_string);
  out = put_number(PUT(out, "\0019="), parts->body_length, parts->length_digits);
  out = put_text(PUT(out, "\00135="), parts->msg_type);
  out = put_number(PUT(out, "\00134="), parts->number, parts->number_digits);
  out = put_text(PUT(out, "\001"), parts->header);
  out = put_text(put_text(out, parts->more), parts->body);
  byte sum = checksum(start, out);
  *put_number(PUT(out, "10="), sum, 3) = '\001';
}

static PyObject *blank;

static PyObject *frame(PyObject *module, PyObject *const *args, Py_ssize_t count) {
  if (count != 5) return PyErr_Format(PyExc_TypeError, "frame takes 5 arguments");
  Parts parts;
  if (!read_parts(&parts, args, blank, args[4])) return NULL;
  PyObject *message = PyBytes_FromStringAndSize(NULL, parts.size);
  if (message) write_message((byte *)PyBytes_AS_STRING(message), &parts);
  return message;
}

/* Messages are written into the very object that `take` returns. Nobody else sees it till then. */
typedef struct {
  PyObject_HEAD
  PyObject *data; /* NULL while there are no messages */
  Py_ssize_t used, capacity, first_capacity;
} FrameBuffer;

static int make_room(FrameBuffer *self, Py_ssize_t needed) {
  Py_ssize_t capacity = Py_MAX(needed, self->data ? 2 * self->capacity : self->first_capacity);
  if (self->data) {
    _PyBytes_Resize(&self->data, capacity);
  } else {
    self->data = PyBytes_FromStringAndSize(NULL, capacity);
  }
  self->capacity = self->data ? capacity : 0;
  if (!self->data) self->used = 0;
  return self->data != NULL;
}

static PyObject *add(FrameBuffer *self, PyObject *const *args, Py_ssize_t count) {
  if (count != 6) return PyErr_Format(PyExc_TypeError, "add takes 6 arguments");
  Parts parts;
  if (!read_parts(&parts, args, args[4], args[5])) return NULL;
  Py_ssize_t start = self->used, end = start + parts.size;
  if (end > self->capacity && !make_room(self, end)) return NULL;
  self->used = end;
  write_message((byte *)PyBytes_AS_STRING(self->data) + start, &parts);
  Py_RETURN_NONE;
}

static PyObject *take(FrameBuffer *self, PyObject *unused) {
  PyObject *data = self->data;
  Py_ssize_t used = self->used;
  if (!data) return PyBytes_FromStringAndSize(NULL, 0);
  self->data = NULL;
  self->used = self->capacity = 0;
  self->first_capacity = Py_MIN(used + used / 8, MOST_FIRST_BYTES);
  _PyBytes_Resize(&data, used);
  return data;
}

static void free_buffer(FrameBuffer *self) {
  Py_XDECREF(self->data);
  Py_TYPE(self)->tp_free((PyObject *)self);
}

static PyMethodDef buffer_methods[] = {
    {"add", (PyCFunction)(void (*)(void))add, METH_FASTCALL, NULL},
    {"take", (PyCFunction)(void (*)(void))take, METH_NOARGS, NULL},
    {NULL, NULL, 0, NULL},
};

static PyTypeObject buffer_type = {
    PyVarObject_HEAD_INIT(NULL, 0)
    .tp_name = "strikegate.codecs.fix._frames.FrameBuffer",
    .tp_basicsize = sizeof(FrameBuffer),
    .tp_flags = Py_TPFLAGS_DEFAULT,
    .tp_new = PyType_GenericNew,
    .tp_dealloc = (destructor)free_buffer,
    .tp_methods = buffer_methods,
};

static PyMethodDef methods[] = {
    {"frame", (PyCFunction)(void (*)(void))frame, METH_FASTCALL, NULL},
    {NULL, NULL, 0, NULL},
};

static struct PyModuleDef definition = {PyModuleDef_HEAD_INIT, "_frames", NULL, -1, methods};

PyMODINIT_FUNC PyInit__frames(void) {
  for (int pair = 0; pair < 100; pair++) {
    digit_pairs[pair][0] = '0' + pair / 10;
    digit_pairs[pair][1] = '0' + pair % 10;
  }
  if (!blank && !(blank = PyUnicode_New(0, 0))) return NULL;
  PyObject *module = PyModule_Create(&definition);
  if (module && PyModule_AddType(module, &buffer_type) < 0) Py_CLEAR(module);
  return module;
}
