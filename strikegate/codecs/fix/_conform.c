/* Says quickly that a scanned message keeps to a dictionary, or what a usual time or decimal is.
   Where it is not sure it says so, and validation.py, values.py or numbers.py decides and words the
   error. Tests hold that it is never sure and wrong. */
#define PY_SSIZE_T_CLEAN
#include "_fields.h"

typedef unsigned char byte;

static inline int is_digit(byte character) { return (byte)(character - '0') < 10; }

/* Two digits as a number, or -1. */
static inline int read_pair(const byte *at) {
  return is_digit(at[0]) && is_digit(at[1]) ? (at[0] - '0') * 10 + (at[1] - '0') : -1;
}

/* YYYYMMDD as days since 1970, or -1. The years are those whose nanoseconds fit a word. */
static long read_date(const byte *at) {
  static const byte days_in[] = {31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31};
  int century = read_pair(at), rest = read_pair(at + 2), year = century * 100 + rest;
  int month = read_pair(at + 4), day = read_pair(at + 6), is_leap = year % 4 == 0;
  if (rest < 0 || year < 1970 || year > 2099 || month < 1 || month > 12) return -1;
  if (day < 1 || day > days_in[month - 1] + (month == 2 && is_leap)) return -1;
  long days = (year - 1970) * 365L + (year - 1969) / 4 + (month > 2 && is_leap) + day - 1;
  while (--month) days += days_in[month - 1];
  return days;
}

/* HH:MM:SS as seconds, or -1. */
static long read_clock(const byte *at) {
  unsigned hour = read_pair(at), minute = read_pair(at + 3), second = read_pair(at + 6);
  if (hour > 23 || minute > 59 || second > 60 || at[2] != ':' || at[5] != ':') return -1;
  return (hour * 60 + minute) * 60 + second;
}

/* What follows the seconds, as nanoseconds, or -1. */
static inline long read_fraction(const byte *at, size_t size) {
  if (size == 0) return 0;
  if (*at != '.' || (size != 4 && size != 7 && size != 10)) return -1;
  long value = read_count(at + 1, size - 1);
  return value < 0 ? -1 : value * (size == 4 ? 1000000 : size == 7 ? 1000 : 1);
}

/* A UTCTimestamp as nanoseconds since 1970, or -1. Most are in the same second as the last. */
static inline int64_t read_timestamp(const byte *at, size_t size) {
  enum { TO_SECONDS = 17 };
  static byte last_text[] = "19700101-00:00:00";
  static int64_t last_seconds = 0;
  if (size < TO_SECONDS) return -1;
  if (memcmp(at, last_text, TO_SECONDS)) {
    long days = read_date(at), seconds = read_clock(at + 9);
    if (days < 0 || at[8] != '-' || seconds < 0) return -1;
    memcpy(last_text, at, TO_SECONDS);
    last_seconds = (int64_t)days * 86400 + seconds;
  }
  long fraction = read_fraction(at + TO_SECONDS, size - TO_SECONDS);
  return fraction < 0 ? -1 : last_seconds * 1000000000 + fraction;
}

static inline const byte *skip_digits(const byte *at, const byte *end) {
  while (at < end && is_digit(*at)) at++;
  return at;
}

static inline int is_decimal(const byte *at, const byte *end) {
  const byte *start = at + (*at == '-'), *point = skip_digits(start, end);
  if (point == end) return point > start;
  return *point == '.' && end - start > 1 && skip_digits(point + 1, end) == end;
}

static int is_narrow_text(PyObject *text) {
  return PyUnicode_Check(text) && PyUnicode_KIND(text) == PyUnicode_1BYTE_KIND;
}

static PyObject *usual_timestamp(PyObject *module, PyObject *text) {
  if (!is_narrow_text(text)) Py_RETURN_NONE;
  int64_t time_ns = read_timestamp(PyUnicode_DATA(text), PyUnicode_GET_LENGTH(text));
  return time_ns < 0 ? Py_NewRef(Py_None) : PyLong_FromLongLong(time_ns);
}

/* Whether scanned fields surely have a timestamp under a tag. It makes no string and no number. */
static PyObject *has_timestamp(PyObject *module, PyObject *const *args, Py_ssize_t count) {
  if (count != 2) return PyErr_Format(PyExc_TypeError, "has_timestamp takes fields and a tag");
  long tag = PyLong_AsLong(args[1]);
  if (tag == -1 && PyErr_Occurred()) return NULL;
  const ScannedFields *fields = (ScannedFields *)args[0];
  const ScannedField *field = is_scanned(args[0]) ? find_field(fields, tag) : NULL;
  if (field && read_timestamp(bytes_of(fields) + field->start, field->size) >= 0) Py_RETURN_TRUE;
  Py_RETURN_FALSE;
}

/* In billionths, if it has up to nine digits before the point and up to nine after. */
static PyObject *usual_decimal(PyObject *module, PyObject *text) {
  if (!is_narrow_text(text) || !PyUnicode_GET_LENGTH(text)) Py_RETURN_NONE;
  const byte *at = PyUnicode_DATA(text), *end = at + PyUnicode_GET_LENGTH(text);
  const byte *start = at + (*at == '-'), *point = skip_digits(start, end);
  if (!is_decimal(at, end) || point - start > 9 || end - point > 10) Py_RETURN_NONE;
  int64_t value = point > start ? read_count(start, point - start) : 0;
  for (int place = 1; place <= 9; place++)
    value = value * 10 + (place < end - point ? point[place] - '0' : 0);
  return PyLong_FromLongLong(start > at ? -value : value);
}

/* As in native_layouts.py. */
enum { OTHER, TEXT, INTEGER, COUNT, DECIMAL, CHAR, DATE, MONTH, CLOCK, TIMESTAMP };
enum { PASS_STANDARD_TAGS = 1, PASS_USER_TAGS = 2, KEEP_ORDER = 4 };
enum { FIRST_USER_TAG = 5000, MAX_ENTRIES = 10000, MAX_MEMBERS = 4096, MAX_DEPTH = 16 };

typedef struct Layout Layout;

typedef struct {
  uint32_t tag;
  byte format, is_required;
  uint16_t place;
  uint32_t letters[4]; /* The values of one ASCII character that are allowed, as bits. */
  PyObject *values;    /* All that are enumerated. */
  PyObject *allows;    /* Judges a value that is neither of the format nor enumerated. */
  Layout *group;
} Member;

/* The fields of a message or of a group's entry. */
struct Layout {
  PyObject_VAR_HEAD
  PyObject *rows, *defined; /* The rows own what the members point to. */
  size_t required, mask;
  const Member **slots; /* Open addressing by tag. */
  Member members[];
};

static PyTypeObject LayoutType;

static inline const Member *find_member(const Layout *layout, uint32_t tag) {
  for (size_t slot = tag & layout->mask; layout->slots[slot]; slot = (slot + 1) & layout->mask)
    if (layout->slots[slot]->tag == tag) return layout->slots[slot];
  return NULL;
}

static inline __attribute__((always_inline)) int has_format(const Member *member, const byte *at,
                                                            size_t size) {
  switch (member->format) {
    case INTEGER: return read_count(at + (*at == '-'), size - (*at == '-')) >= 0;
    case COUNT: return read_count(at, size) >= 0;
    case DECIMAL: return is_decimal(at, at + size);
    case CHAR: return size == 1;
    case DATE: return size == 8 && read_date(at) >= 0;
    case MONTH:
      if (size == 8) return read_date(at) >= 0;
      return size == 6 && read_count(at, 4) >= 0 && (unsigned)read_pair(at + 4) - 1 < 12;
    case CLOCK: return size >= 8 && read_clock(at) >= 0 && read_fraction(at + 8, size - 8) >= 0;
    case TIMESTAMP: return read_timestamp(at, size) >= 0;
    default: return size == 1 && *at < 128 && member->letters[*at / 32] >> *at % 32 & 1;
  }
}

/* One pass through a message, as `_Walk` makes. Each step gives 1 if all is well so far, 0 if it
   may not be, and -1 on an error. */
typedef struct {
  const ScannedFields *fields;
  const ScannedField *end;
  long switches;
} Walk;

static int judge_value(const Walk *walk, const Member *member, const ScannedField *field) {
  PyObject *text = text_of_field(walk->fields, field);
  int is_allowed = text ? PySet_Contains(member->values, text) : -1;
  if (is_allowed == 0) {
    PyObject *answer = PyObject_CallOneArg(member->allows, text);
    is_allowed = answer ? answer == Py_True : -1;
    Py_XDECREF(answer);
  }
  Py_XDECREF(text);
  return is_allowed;
}

/* Whether to step over a tag that is not the layout's. One that is defined ends an entry. */
static int passes_over(const Walk *walk, const Layout *layout, uint32_t tag, int is_entry) {
  if (!(walk->switches & (tag >= FIRST_USER_TAG ? PASS_USER_TAGS : PASS_STANDARD_TAGS))) return 0;
  if (!is_entry) return 1;
  PyObject *number = PyLong_FromUnsignedLong(tag);
  int is_defined = number ? PySet_Contains(layout->defined, number) : -1;
  Py_XDECREF(number);
  return is_defined < 0 ? -1 : !is_defined;
}

/* Steps `cursor` over the whole message at depth 0, and over one entry below that. */
static int walk_layout(const Walk *walk, const Layout *layout, const ScannedField **cursor,
                       int depth) {
  if (depth > MAX_DEPTH) return 0;
  byte seen[MAX_MEMBERS];
  memset(seen, 0, Py_SIZE(layout));
  const byte *raw = bytes_of(walk->fields);
  const ScannedField *field = *cursor, *end = walk->end;
  size_t required = 0, last_place = 0;
  int keeps_order = depth && walk->switches & KEEP_ORDER, step;
  while (field < end) {
    const Member *member = find_member(layout, field->tag);
    if (!member) {
      if ((step = passes_over(walk, layout, field->tag, depth)) < 0) return -1;
      if (!step) break;
      field++;
      continue;
    }
    size_t place = member->place;
    if (seen[place]) {
      if (place == 0) break;
      return 0;
    }
    if (keeps_order && place < last_place) return 0;
    seen[place] = 1;
    last_place = place;
    required += member->is_required;
    const ScannedField *own = field++;
    if (member->format != TEXT && !has_format(member, raw + own->start, own->size) &&
        (step = judge_value(walk, member, own)) < 1)
      return step;
    const Layout *group = member->group;
    if (!group) continue;
    long left = read_count(raw + own->start, own->size);
    if (left < 0 || left > MAX_ENTRIES) return 0;
    const ScannedField *next = field;
    for (; next < end && Py_SIZE(group) && next->tag == group->members[0].tag; left--)
      if ((step = walk_layout(walk, group, &next, depth + 1)) < 1) return step;
    if (left) return 0;
    field = next;
  }
  *cursor = field;
  return required == layout->required && (depth || field == end);
}

static PyObject *conforms(PyObject *module, PyObject *const *args, Py_ssize_t count) {
  if (count != 3 || !Py_IS_TYPE(args[0], &LayoutType))
    return PyErr_Format(PyExc_TypeError, "conforms takes a layout, fields and switches");
  const Layout *layout = (Layout *)args[0];
  const ScannedFields *fields = (ScannedFields *)args[1];
  if (!is_scanned(args[1]) || fields->message) Py_RETURN_FALSE;
  Walk walk = {fields, fields->list + Py_SIZE(args[1]), PyLong_AsLong(args[2])};
  if (walk.switches == -1 && PyErr_Occurred()) return NULL;
  const ScannedField *cursor = fields->list;
  int is_sure = walk_layout(&walk, layout, &cursor, 0);
  return is_sure < 0 ? NULL : Py_NewRef(is_sure ? Py_True : Py_False);
}

static int add_member(Layout *layout, size_t place, PyObject *row) {
  Member *member = &layout->members[place];
  PyObject *group;
  const byte *letters;
  Py_ssize_t letter_count;
  int tag;
  if (!PyArg_ParseTuple(row, "ibby#O!OO", &tag, &member->is_required, &member->format, &letters,
                        &letter_count, &PyFrozenSet_Type, &member->values, &member->allows, &group))
    return -1;
  member->tag = tag;
  if ((group != Py_None && !Py_IS_TYPE(group, &LayoutType)) || find_member(layout, member->tag)) {
    PyErr_Format(PyExc_ValueError, "tag %u repeats, or its group is no layout", member->tag);
    return -1;
  }
  member->place = place;
  member->group = group == Py_None ? NULL : (Layout *)group;
  for (; letter_count--; letters++)
    if (*letters < 128) member->letters[*letters / 32] |= 1u << *letters % 32;
  layout->required += member->is_required;
  size_t slot = member->tag & layout->mask;
  while (layout->slots[slot]) slot = (slot + 1) & layout->mask;
  layout->slots[slot] = member;
  return 0;
}

static PyObject *make_layout(PyObject *module, PyObject *args) {
  PyObject *rows, *defined;
  if (!PyArg_ParseTuple(args, "O!O!", &PyTuple_Type, &rows, &PyFrozenSet_Type, &defined)) return NULL;
  size_t count = PyTuple_GET_SIZE(rows), slots = 4;
  if (count > MAX_MEMBERS) return PyErr_Format(PyExc_OverflowError, "too many fields");
  while (slots < 2 * count) slots *= 2;
  Layout *layout = (Layout *)PyType_GenericAlloc(&LayoutType, count);
  if (!layout) return NULL;
  layout->rows = Py_NewRef(rows);
  layout->defined = Py_NewRef(defined);
  layout->mask = slots - 1;
  layout->slots = PyMem_Calloc(slots, sizeof *layout->slots);
  if (!layout->slots) {
    Py_DECREF(layout);
    return PyErr_NoMemory();
  }
  for (size_t place = 0; layout && place < count; place++)
    if (add_member(layout, place, PyTuple_GET_ITEM(rows, place))) Py_CLEAR(layout);
  return (PyObject *)layout;
}

static void free_layout(Layout *self) {
  Py_DECREF(self->rows);
  Py_DECREF(self->defined);
  PyMem_Free(self->slots);
  PyObject_Free(self);
}

static PyTypeObject LayoutType = {
    PyVarObject_HEAD_INIT(NULL, 0)
    .tp_name = "strikegate.codecs.fix._conform.Layout",
    .tp_basicsize = offsetof(Layout, members),
    .tp_itemsize = sizeof(Member),
    .tp_flags = Py_TPFLAGS_DEFAULT | Py_TPFLAGS_DISALLOW_INSTANTIATION,
    .tp_dealloc = (destructor)free_layout,
};

static PyMethodDef methods[] = {
    {"make_layout", make_layout, METH_VARARGS, NULL},
    {"conforms", (PyCFunction)(void (*)(void))conforms, METH_FASTCALL, NULL},
    {"has_timestamp", (PyCFunction)(void (*)(void))has_timestamp, METH_FASTCALL, NULL},
    {"usual_timestamp", usual_timestamp, METH_O, NULL},
    {"usual_decimal", usual_decimal, METH_O, NULL},
    {NULL, NULL, 0, NULL},
};

static struct PyModuleDef definition = {PyModuleDef_HEAD_INIT, "_conform", NULL, -1, methods};

PyMODINIT_FUNC PyInit__conform(void) {
  return PyType_Ready(&LayoutType) ? NULL : PyModule_Create(&definition);
}
