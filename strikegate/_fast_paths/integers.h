/* mypyc keeps an integer of 63 bits in a word, doubled, and any other on the heap. Scaled money
   passes that at 4.6 billion, and a product of two scaled numbers nearly always does. */
#if defined(__SIZEOF_INT128__) && PyLong_SHIFT == 30
typedef __int128 Wide;
enum { WIDE_DIGITS = 4 };

/* Whether the number has at most 120 bits, so that a sum of two cannot overflow. */
static inline int widen(CPyTagged tagged, Wide *wide) {
  if (CPyTagged_CheckShort(tagged)) {
    *wide = CPyTagged_ShortAsSsize_t(tagged);
    return 1;
  }
  PyLongObject *object = (PyLongObject *)CPyTagged_LongAsObject(tagged);
  Py_ssize_t size = CPY_LONG_SIZE_SIGNED(object), count = size < 0 ? -size : size;
  if (count < 3 || count > WIDE_DIGITS) return 0;
  const digit *digits = &CPY_LONG_DIGIT(object, 0);
  uint64_t high = digits[2] | (count == 4 ? (uint64_t)digits[3] << 30 : 0);
  Wide value = (Wide)high << 60 | (digits[0] | (uint64_t)digits[1] << 30);
  *wide = size < 0 ? -value : value;
  return 1;
}

static CPyTagged narrow(Wide value) {
  if (value >= CPY_TAGGED_MIN && value <= CPY_TAGGED_MAX) return (CPyTagged)value << 1;
  unsigned __int128 rest = value < 0 ? -(unsigned __int128)value : (unsigned __int128)value;
  int count = rest >> 120 ? 5 : rest >> 90 ? 4 : 3;
  void *digits;
  PyLongWriter *writer = PyLongWriter_Create(value < 0, count, &digits);
  if (writer == NULL) CPyError_OutOfMemory();
  for (int i = 0; i < count; i++, rest >>= 30) ((digit *)digits)[i] = (digit)rest & PyLong_MASK;
  return (CPyTagged)PyLongWriter_Finish(writer) | CPY_INT_TAG;
}

static COLD CPyTagged add_wide(CPyTagged left, CPyTagged right) {
  Wide a, b;
  return widen(left, &a) && widen(right, &b) ? narrow(a + b) : CPyTagged_Add_(left, right);
}

static COLD CPyTagged subtract_wide(CPyTagged left, CPyTagged right) {
  Wide a, b;
  return widen(left, &a) && widen(right, &b) ? narrow(a - b) : CPyTagged_Subtract_(left, right);
}

static COLD CPyTagged multiply_wide(CPyTagged left, CPyTagged right) {
  Wide a, b, product;
  if (widen(left, &a) && widen(right, &b) && !__builtin_mul_overflow(a, b, &product))
    return narrow(product);
  return CPyTagged_Multiply_(left, right);
}

static COLD CPyTagged divide_wide(CPyTagged left, CPyTagged right) {
  Wide a, b;
  if (!widen(left, &a) || !widen(right, &b) || b <= 0) return CPyTagged_FloorDivide(left, right);
  return narrow(a < 0 ? ~(~a / b) : a / b);
}

static COLD bool is_less_wide(CPyTagged left, CPyTagged right) {
  Wide a, b;
  return widen(left, &a) && widen(right, &b) ? a < b : CPyTagged_IsLt_(left, right);
}
#define CPyTagged_IsLt_ is_less_wide
#else
#define add_wide CPyTagged_Add_
#define subtract_wide CPyTagged_Subtract_
#define multiply_wide CPyTagged_Multiply_
#define divide_wide CPyTagged_FloorDivide
#endif

#define BOTH_SHORT(left, right) likely(!(((left) | (right)) & CPY_INT_TAG))

ALWAYS_INLINE CPyTagged add_tagged(CPyTagged left, CPyTagged right) {
  Py_ssize_t sum;
  if (BOTH_SHORT(left, right) &&
      likely(!__builtin_add_overflow((Py_ssize_t)left, (Py_ssize_t)right, &sum)))
    return (CPyTagged)sum;
  return add_wide(left, right);
}
#define CPyTagged_Add add_tagged

ALWAYS_INLINE CPyTagged subtract_tagged(CPyTagged left, CPyTagged right) {
  Py_ssize_t rest;
  if (BOTH_SHORT(left, right) &&
      likely(!__builtin_sub_overflow((Py_ssize_t)left, (Py_ssize_t)right, &rest)))
    return (CPyTagged)rest;
  return subtract_wide(left, right);
}
#define CPyTagged_Subtract subtract_tagged

/* Halving one factor gives the stored form of the product. */
ALWAYS_INLINE CPyTagged multiply_tagged(CPyTagged left, CPyTagged right) {
  Py_ssize_t product;
  if (BOTH_SHORT(left, right) &&
      likely(!__builtin_mul_overflow((Py_ssize_t)left, (Py_ssize_t)right >> 1, &product)))
    return (CPyTagged)product;
  return multiply_wide(left, right);
}
#define CPyTagged_Multiply multiply_tagged

ALWAYS_INLINE CPyTagged divide_tagged(CPyTagged left, CPyTagged right) {
  if (BOTH_SHORT(left, right) && likely((Py_ssize_t)left >= 0 && (Py_ssize_t)right > 0))
    return left / right << 1;
  return divide_wide(left, right);
}
#define CPyTagged_FloorDivide divide_tagged

/* An optional integer is kept as an object. A price or an amount has two digits, and mypyc is quick
   only with one. Not being inlined also makes the library smaller. */
#if PyLong_SHIFT == 30 && SIZEOF_SIZE_T == 8
static inline int has_two_digits(PyObject *object, CPyTagged *tagged) {
  PyLongObject *number = (PyLongObject *)object;
  if (CPY_LONG_SIZE_SIGNED(number) != 2) return 0;
  *tagged = (CPY_LONG_DIGIT(number, 0) | (CPyTagged)CPY_LONG_DIGIT(number, 1) << 30) << 1;
  return 1;
}

static HOT CPyTagged unbox(PyObject *object) {
  CPyTagged tagged;
  return has_two_digits(object, &tagged) ? tagged : CPyTagged_FromObject(object);
}
#define CPyTagged_FromObject unbox

static HOT CPyTagged unbox_borrowed(PyObject *object) {
  CPyTagged tagged;
  return has_two_digits(object, &tagged) ? tagged : CPyTagged_BorrowFromObject(object);
}
#define CPyTagged_BorrowFromObject unbox_borrowed
#endif

/* An integer becomes an object whenever it goes into a dict, a list or a struct. The same ids,
   prices and times do so over and over, so the latest objects are kept. One that nothing else
   holds any longer is given its new value in place. */
#if !defined(Py_GIL_DISABLED) && PyLong_SHIFT == 30 && SIZEOF_SIZE_T == 8
enum { SMALL_NUMBERS = 2048 };
static PyObject *small_numbers[SMALL_NUMBERS];
static struct {
  CPyTagged tagged;
  PyObject *object;
} recent_numbers[256];

static inline int digits_in(CPyTagged tagged) { return tagged >> 61 ? 3 : tagged >> 31 ? 2 : 1; }

static HOT PyObject *box_anew(CPyTagged tagged) {
  if (CPyTagged_CheckLong(tagged) || (Py_ssize_t)tagged < 0) return CPyTagged_StealAsObject(tagged);
  size_t value = tagged >> 1;
  if (value < SMALL_NUMBERS) {
    if (small_numbers[value] == NULL) small_numbers[value] = CPyTagged_StealAsObject(tagged);
    return Py_NewRef(small_numbers[value]);
  }
  __auto_type kept = &recent_numbers[tagged * 0x9E3779B97F4A7C15 >> 56];
  if (kept->tagged != tagged) {
    int count = digits_in(tagged);
    if (kept->object != NULL && Py_REFCNT(kept->object) == 1 && digits_in(kept->tagged) == count) {
      digit *digits = &CPY_LONG_DIGIT((PyLongObject *)kept->object, 0);
      for (int i = 0; i < count; i++, value >>= 30) digits[i] = value & PyLong_MASK;
    } else {
      Py_XSETREF(kept->object, CPyTagged_StealAsObject(tagged));
    }
    kept->tagged = tagged;
  }
  return Py_NewRef(kept->object);
}

/* A constant, such as a FIX tag, needs no call. */
ALWAYS_INLINE PyObject *box_tagged(CPyTagged tagged) {
  if (__builtin_constant_p(tagged) && CPyTagged_CheckShort(tagged) && tagged >> 1 < SMALL_NUMBERS &&
      likely(small_numbers[tagged >> 1] != NULL))
    return Py_NewRef(small_numbers[tagged >> 1]);
  return box_anew(tagged);
}
#define CPyTagged_StealAsObject box_tagged
#endif
