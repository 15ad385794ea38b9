/* A scanned message's fields, and how to find and read one. The scanner, the dictionary's tables
   and the compiled order path each include this, so that a look-up needs no call between them. */
#ifndef STRIKEGATE_FIELDS_H
#define STRIKEGATE_FIELDS_H
#include <Python.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#define SCANNED_FIELDS_NAME "strikegate.codecs.fix._scan.ScannedFields"

enum { FIELD_CHAINS = 64, REPEATED_FIELD = UINT16_MAX };

typedef struct {
  uint32_t tag;
  uint32_t start; /* Where the value is in `raw`. It is never empty. */
  uint16_t size;
  uint16_t next; /* As in `chains`, or REPEATED_FIELD if an earlier field has this tag. */
} ScannedField;

/* A message, with all its fields in order; or a group's entry, with those that were asked for. */
typedef struct ScannedFields {
  PyObject_VAR_HEAD
  PyObject *raw;                 /* The bytes of this one message, so that it pins no others. */
  struct ScannedFields *message; /* For an entry; a message has none. */
  uint16_t from, to;             /* The message's fields that it spans. */
  uint16_t tags;                 /* How many different ones it has. */
  uint16_t is_ascii;
  uint16_t chains[FIELD_CHAINS]; /* By a tag's low bits, one more than a place in `list`, or 0. */
  ScannedField list[];
} ScannedFields;

/* The type belongs to another library, so it is known by its name and then remembered. */
static PyTypeObject *scanned_fields_type;

static inline int is_scanned(PyObject *object) {
  PyTypeObject *type = Py_TYPE(object);
  if (type == scanned_fields_type) return 1;
  if (type->tp_itemsize != sizeof(ScannedField) || strcmp(type->tp_name, SCANNED_FIELDS_NAME))
    return 0;
  scanned_fields_type = type;
  return 1;
}

static inline const ScannedField *find_in_chains(const uint16_t *chains, const ScannedField *list,
                                                 size_t tag) {
  for (size_t link = chains[tag % FIELD_CHAINS]; link; link = list[link - 1].next)
    if (list[link - 1].tag == tag) return &list[link - 1];
  return NULL;
}

/* The first field with this tag, or NULL. */
static inline const ScannedField *find_field(const ScannedFields *fields, size_t tag) {
  return find_in_chains(fields->chains, fields->list, tag);
}

static inline const unsigned char *bytes_of(const ScannedFields *fields) {
  return (const unsigned char *)PyBytes_AS_STRING(fields->raw);
}

/* One to nine digits as a number, or -1. */
static inline long read_count(const unsigned char *at, size_t size) {
  long value = 0;
  if (size < 1 || size > 9) return -1;
  for (; size--; at++) {
    if ((unsigned char)(*at - '0') > 9) return -1;
    value = value * 10 + (*at - '0');
  }
  return value;
}

/* Most values were in a recent message, and reusing the string saves making and hashing it. Each
   tag has a run of slots, so ids that never repeat push out few of the other tags' values. */
enum { KEPT_VALUES = 4096, WAY_BITS = 6, MAX_KEPT_VALUE_BYTES = 32 };

typedef struct {
  uint64_t beginning, ending;
  size_t size;
  PyObject *text;
} KeptValue;

static KeptValue kept_values[KEPT_VALUES];

/* The last eight bytes, or of a shorter value enough to tell it from any other of its size. */
static inline uint64_t ending_of(const unsigned char *at, size_t size) {
  uint64_t word;
  uint32_t head, tail;
  if (size < 4) return at[0] | at[size / 2] << 8 | at[size - 1] << 16;
  if (size >= 8) return memcpy(&word, at + size - 8, 8), word;
  memcpy(&head, at, 4);
  memcpy(&tail, at + size - 4, 4);
  return head | (uint64_t)tail << 32;
}

/* Apart from `text_of_field`, which then has no registers to save for a short value that is kept. */
static __attribute__((noinline, unused)) PyObject *compare_or_make(const unsigned char *at, size_t size,
                                                                   int is_ascii, KeptValue *kept) {
  uint64_t ending = ending_of(at, size);
  PyObject *text = kept->text;
  if (kept->ending == ending && kept->size == size && !memcmp(PyUnicode_DATA(text), at, size))
    return Py_NewRef(text);
  if (!is_ascii || size == 1) text = PyUnicode_DecodeLatin1((const char *)at, size, NULL);
  else if ((text = PyUnicode_New(size, 127))) memcpy(PyUnicode_DATA(text), at, size);
  if (text && size <= MAX_KEPT_VALUE_BYTES) {
    kept->ending = ending;
    kept->size = size;
    if (size > 8) memcpy(&kept->beginning, at, 8);
    Py_XSETREF(kept->text, Py_NewRef(text));
  }
  return text;
}

static inline PyObject *text_of_field(const ScannedFields *fields, const ScannedField *field) {
  const unsigned char *at = bytes_of(fields) + field->start;
  size_t size = field->size;
  uint64_t ending = ending_of(at, size);
  size_t way = ending * 0x9E3779B97F4A7C15u >> (64 - WAY_BITS);
  KeptValue *kept = &kept_values[((field->tag << WAY_BITS) + field->tag + way) % KEPT_VALUES];
  if (kept->ending == ending && kept->size == size &&
      (size <= 8 || (size <= 16 && !memcmp(&kept->beginning, at, 8))))
    return Py_NewRef(kept->text);
  return compare_or_make(at, size, fields->is_ascii, kept);
}
#endif
