/* Most strings that a request makes are gone before the next one. So a few of each length are kept,
   and one that nothing else holds is written over. */
enum { LONGEST_KEPT_TEXT = 255, KEPT_TEXTS = 4 };

static inline int is_spare(PyObject *text) {
  return text != NULL && Py_REFCNT(text) == 1 && !PyUnicode_CHECK_INTERNED(text)
#if PY_VERSION_HEX < 0x030C0000
         && ((PyASCIIObject *)text)->wstr == NULL
#endif
      ;
}

/* An ASCII string for the caller to fill. */
static inline PyObject *blank_text(Py_ssize_t length) {
#ifndef Py_GIL_DISABLED
  static PyObject *kept[LONGEST_KEPT_TEXT + 1][KEPT_TEXTS];
  static unsigned turn;
  if (length > 0 && length <= LONGEST_KEPT_TEXT) {
    for (int i = 0; i < KEPT_TEXTS; i++) {
      PyObject *text = kept[length][i];
      if (is_spare(text)) {
        ((PyASCIIObject *)text)->hash = -1;
        return Py_NewRef(text);
      }
    }
    PyObject *text = PyUnicode_New(length, 127), **place = &kept[length][turn++ % KEPT_TEXTS];
    if (text != NULL) Py_XSETREF(*place, Py_NewRef(text));
    return text;
  }
#endif
  return PyUnicode_New(length, 127);
}

/* str(number), two digits at a time. */
static HOT PyObject *digits_of(CPyTagged tagged) {
  static const char pairs[] =
      "00010203040506070809101112131415161718192021222324252627282930313233343536373839"
      "40414243444546474849505152535455565758596061626364656667686970717273747576777879"
      "8081828384858687888990919293949596979899";
  if (!CPyTagged_CheckShort(tagged) || (Py_ssize_t)tagged < 0) return CPyTagged_Str(tagged);
  size_t number = tagged >> 1, length = 1;
  for (size_t limit = 10; number >= limit; limit *= 10) length++; /* It is below 10**19. */
  PyObject *text = blank_text(length);
  if (text == NULL) return NULL;
  char *at = (char *)((PyASCIIObject *)text + 1) + length;
  for (; number >= 10; number /= 100) memcpy(at -= 2, pairs + number % 100 * 2, 2);
  if (length % 2) *--at = '0' + number;
  return text;
}
#define CPyTagged_Str digits_of

static COLD PyObject *join_any_pieces(Py_ssize_t count, PyObject *const *pieces) {
  PyObject *blank = PyUnicode_New(0, 0), *all = PyTuple_New(count), *joined = NULL;
  for (Py_ssize_t i = 0; all != NULL && i < count; i++)
    PyTuple_SET_ITEM(all, i, Py_NewRef(pieces[i]));
  if (blank != NULL && all != NULL) joined = PyUnicode_Join(blank, all);
  Py_XDECREF(blank);
  Py_XDECREF(all);
  return joined;
}

/* An f-string. A report has dozens of pieces of a few bytes each, too short to be worth a memcpy. */
static HOT PyObject *join_pieces(Py_ssize_t count, PyObject *const *pieces) {
  Py_ssize_t length = 0;
  for (Py_ssize_t i = 0; i < count; i++) {
    if (!PyUnicode_CheckExact(pieces[i]) || !PyUnicode_IS_COMPACT_ASCII(pieces[i]))
      return join_any_pieces(count, pieces);
    length += PyUnicode_GET_LENGTH(pieces[i]);
  }
  PyObject *text = blank_text(length);
  if (text == NULL) return NULL;
  char *to = (char *)((PyASCIIObject *)text + 1);
  for (Py_ssize_t i = 0; i < count; i++) {
    const char *from = (const char *)((PyASCIIObject *)pieces[i] + 1);
    Py_ssize_t size = PyUnicode_GET_LENGTH(pieces[i]);
    /* The two copies of a fixed size overlap, so they cover the piece and go no further. */
    if (size < 4) {
      if (size) {
        to[0] = from[0];
        to[size >> 1] = from[size >> 1];
        to[size - 1] = from[size - 1];
      }
    } else if (size <= 8) {
      memcpy(to, from, 4);
      memcpy(to + size - 4, from + size - 4, 4);
    } else if (size <= 16) {
      memcpy(to, from, 8);
      memcpy(to + size - 8, from + size - 8, 8);
    } else if (size <= 32) {
      memcpy(to, from, 16);
      memcpy(to + size - 16, from + size - 16, 16);
    } else {
      memcpy(to, from, size);
    }
    to += size;
  }
  return text;
}
#define CPyStr_Build(count, ...) join_pieces(count, (PyObject *const[]){__VA_ARGS__})

/* Equal codes, such as a Side or a MsgType, are nearly always one object. Most others differ in
   their length or their first character. */
static HOT char has_same_text(PyObject *left, PyObject *right) {
  if (PyUnicode_IS_COMPACT_ASCII(left) && PyUnicode_IS_COMPACT_ASCII(right) &&
      *(char *)((PyASCIIObject *)left + 1) != *(char *)((PyASCIIObject *)right + 1))
    return 0;
  return CPyStr_Equal(left, right);
}

ALWAYS_INLINE char is_same_text(PyObject *left, PyObject *right, Py_ssize_t length) {
  return left == right || (((PyASCIIObject *)left)->length == length && has_same_text(left, right));
}
#define CPyStr_EqualLiteral is_same_text
#define CPyStr_Equal(left, right) is_same_text(left, right, ((PyASCIIObject *)(right))->length)
