/* The native twin of scan.py, which says what each function means. Tests hold the two equal,
   but that this leaves to `decode` a message with too many fields or tags, or a value over 64 KB. */
#define PY_SSIZE_T_CLEAN
#include "_fields_type.h"

enum { SOH = 1, CHECK_SUM = 10, MSG_SEQ_NUM = 34, BODY = 0, HEADER = 1 };
enum { TAGS = 2048, TRAILER_BYTES = 7, MAX_DIGITS = 9, MAX_VERSION_BYTES = 8 };

typedef unsigned char byte;

/* A field's kind may not be above the last one's, so a special field is never plain. */
static byte kinds[TAGS];

static unsigned checksum(const byte *at, const byte *end, int *is_ascii) {
  byte sum = 0, bits = 0;
  for (; at < end; at++) {
    sum += *at;
    bits |= *at;
  }
  *is_ascii = bits < 128;
  return sum;
}

static void write_trailer(byte *out, unsigned sum) {
  memcpy(out, "10=000\001", TRAILER_BYTES);
  out[3] += sum / 100;
  out[4] += sum / 10 % 10;
  out[5] += sum % 10;
}

/* Reads up to MAX_DIGITS digits and steps past them; -1 if there are none. */
static long read_number(const byte **at, const byte *end) {
  const byte *start = *at;
  long value = 0;
  for (; *at < end && *at - start < MAX_DIGITS && **at >= '0' && **at <= '9'; ++*at)
    value = value * 10 + (**at - '0');
  return *at == start ? -1 : value;
}

static int skip(const byte **at, const byte *end, const char *text) {
  Py_ssize_t size = (Py_ssize_t)strlen(text);
  if (end - *at < size || memcmp(*at, text, size)) return 0;
  *at += size;
  return 1;
}

/* The size of the whole and rightly framed message at `start`, or 0. */
static Py_ssize_t measure(const byte *start, const byte *end, Py_ssize_t max_bytes, int *is_ascii) {
  const byte *at = start;
  if (!skip(&at, end, "8=FIX")) return 0;
  for (int left = MAX_VERSION_BYTES; left && at < end && *at != SOH; left--) at++;
  if (!skip(&at, end, "\0019=")) return 0;
  long body_bytes = read_number(&at, end);
  Py_ssize_t size = at + 1 - start + body_bytes + TRAILER_BYTES;
  if (body_bytes < 0 || !skip(&at, end, "\00135=") || size > end - start || size > max_bytes)
    return 0;
  const byte *trailer = start + size - TRAILER_BYTES;
  byte expected[TRAILER_BYTES];
  write_trailer(expected, checksum(start, trailer, is_ascii));
  return trailer[-1] == SOH && !memcmp(trailer, expected, TRAILER_BYTES) ? size : 0;
}

/* The first SOH or equals sign from `at`, eight bytes at a time. An SOH and the trailer must follow. */
static inline const byte *find_delimiter(const byte *at) {
  const uint64_t ones = 0x0101010101010101u;
  for (uint64_t word;; at += sizeof word) {
    memcpy(&word, at, sizeof word);
#if PY_BIG_ENDIAN
    word = __builtin_bswap64(word);
#endif
    /* The lowest byte that is zero is the lowest to gain its top bit from the subtraction. */
    uint64_t found = (((word ^ ones * SOH) - ones) | ((word ^ ones * '=') - ones)) & ~word & ones << 7;
    if (found) return at + __builtin_ctzll(found) / 8;
  }
}

/* Lists the fields of a measured message. Returns whether it is plain. */
static int read_fields(const byte *start, Py_ssize_t size, Draft *draft) {
  const byte *at = start, *trailer = start + size - TRAILER_BYTES;
  int last_kind = HEADER;
  while (at < trailer) {
    size_t tag = at[0] - (size_t)'0', digit = at[1] - (size_t)'0';
    if (tag - 1 > 8) return 0;
    const byte *value = at + 3;
    if (digit <= 9 && at[2] == '=') { /* Most tags have two digits. */
      tag = tag * 10 + digit;
    } else {
      for (value = at + 1; (digit = *value - (size_t)'0') <= 9; value++) tag = tag * 10 + digit;
      if (value - at > MAX_DIGITS || *value++ != '=') return 0;
    }
    at = find_delimiter(value);
    size_t value_size = at - value;
    if (*at++ != SOH || value_size - 1 >= UINT16_MAX) return 0;
    int kind = tag < TAGS ? kinds[tag] : BODY;
    if (kind > last_kind) return 0;
    last_kind = kind;
    if (!add_field(draft, tag, value - start, value_size) && kind == HEADER) return 0;
    /* There must be room left for CheckSum. */
    if (draft->count >= MAX_TAGS &&
        (draft->count == MAX_FIELDS || draft->count - draft->repeats == MAX_TAGS))
      return 0;
  }
  return add_field(draft, CHECK_SUM, size - 4, 3);
}

static PyObject *sequence_number(const byte *start, const Draft *draft) {
  const ScannedField *field = find_in_chains(draft->chains, draft->list, MSG_SEQ_NUM);
  return PyLong_FromLong(field ? read_count(start + field->start, field->size) : -1);
}

/* Appends the measured message to `found`. 1 if it is plain, 0 if not, and -1 on an error. */
static int take(const byte *start, Py_ssize_t size, int is_ascii, PyObject *found) {
  static ScannedField list[MAX_FIELDS];
  Draft draft = {.is_ascii = is_ascii, .list = list};
  if (!read_fields(start, size, &draft)) return 0;
  PyObject *raw = PyBytes_FromStringAndSize((const char *)start, size);
  PyObject *fields = raw ? new_fields(&draft, raw, NULL, 0, draft.count) : NULL;
  PyObject *number = fields ? sequence_number(start, &draft) : NULL;
  PyObject *entry = number ? PyTuple_New(4) : NULL; /* A collection here may reuse `list`. */
  if (!entry) {
    Py_XDECREF(raw);
    Py_XDECREF(fields);
    Py_XDECREF(number);
    return -1;
  }
  PyTuple_SET_ITEM(entry, 0, fields);
  PyTuple_SET_ITEM(entry, 1, raw);
  PyTuple_SET_ITEM(entry, 2, Py_NewRef(draft.repeats ? Py_True : Py_False));
  PyTuple_SET_ITEM(entry, 3, number);
  int failed = PyList_Append(found, entry);
  Py_DECREF(entry);
  return failed ? -1 : 1;
}

static PyObject *scan(PyObject *module, PyObject *const *args, Py_ssize_t count) {
  if (count != 4 || !PyBytes_Check(args[0]))
    return PyErr_Format(PyExc_TypeError, "scan takes bytes and three integers");
  Py_ssize_t numbers[3];
  for (int i = 0; i < 3; i++)
    if ((numbers[i] = PyLong_AsSsize_t(args[i + 1])) < 0)
      return PyErr_Occurred() ? NULL : PyErr_Format(PyExc_ValueError, "a position is negative");
  const byte *data = (const byte *)PyBytes_AS_STRING(args[0]);
  Py_ssize_t length = PyBytes_GET_SIZE(args[0]), start = numbers[0];
  PyObject *found = PyList_New(0);
  while (found && start < numbers[1] && start < length) {
    int is_ascii;
    Py_ssize_t size = measure(data + start, data + length, numbers[2], &is_ascii);
    int plain = size ? take(data + start, size, is_ascii, found) : 0;
    if (plain < 0) Py_CLEAR(found);
    if (plain < 1) break;
    start += size;
  }
  return found;
}

static int is_secret(long tag) {
  return tag == 91 || tag == 96 || tag == 554 || tag == 925 || tag == 1402 || tag == 1404;
}

static int follows_a_secret_tag(const byte *data, const byte *equals) {
  const byte *at = equals;
  long tag = 0, unit = 1;
  int ends_in_one = 0;
  for (; at > data && equals - at < MAX_DIGITS && at[-1] >= '0' && at[-1] <= '9'; unit *= 10) {
    tag += (*--at - '0') * unit;
    ends_in_one |= is_secret(tag);
  }
  if (!ends_in_one) return 0;
  return at > data && (at[-1] == SOH || at[-1] == '|') ? is_secret(tag) : 1;
}

static PyObject *find_secret(PyObject *module, PyObject *const *args, Py_ssize_t count) {
  if (count != 2 || !PyBytes_Check(args[0]))
    return PyErr_Format(PyExc_TypeError, "find_secret takes bytes and an integer");
  Py_ssize_t start = PyLong_AsSsize_t(args[1]), size = PyBytes_GET_SIZE(args[0]);
  if (start == -1 && PyErr_Occurred()) return NULL;
  const byte *data = (const byte *)PyBytes_AS_STRING(args[0]), *end = data + size;
  const byte *at = data + (start < 0 ? 0 : start > size ? size : start);
  for (; (at = memchr(at, '=', end - at)); at++)
    if (follows_a_secret_tag(data, at)) return PyLong_FromSsize_t(at + 1 - data);
  return PyLong_FromLong(-1);
}

static PyObject *set_kinds(PyObject *module, PyObject *table) {
  if (!PyBytes_Check(table) || PyBytes_GET_SIZE(table) != TAGS)
    return PyErr_Format(PyExc_ValueError, "the table of kinds has %d bytes", TAGS);
  memcpy(kinds, PyBytes_AS_STRING(table), TAGS);
  Py_RETURN_NONE;
}

static PyMethodDef methods[] = {
    {"scan", (PyCFunction)(void (*)(void))scan, METH_FASTCALL, NULL},
    {"find_secret", (PyCFunction)(void (*)(void))find_secret, METH_FASTCALL, NULL},
    {"has_only", (PyCFunction)(void (*)(void))has_only, METH_FASTCALL, NULL},
    {"has_none", (PyCFunction)(void (*)(void))has_none, METH_FASTCALL, NULL},
    {"set_kinds", set_kinds, METH_O, NULL},
    {NULL, NULL, 0, NULL},
};

static struct PyModuleDef definition = {PyModuleDef_HEAD_INIT, "_scan", NULL, -1, methods};

PyMODINIT_FUNC PyInit__scan(void) {
  PyObject *module = PyModule_Create(&definition);
  if (module && add_fields_type(module)) Py_CLEAR(module);
  return module;
}
