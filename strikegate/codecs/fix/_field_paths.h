/* `tag in fields`, `fields[tag]` and `fields.get(tag)` in compiled code. mypyc knows only that
   `fields` is a mapping, so it makes the general calls that these stand in for. */
#include "_fields.h"

static inline int is_tag_of_scanned(PyObject *fields, PyObject *key) {
  return is_scanned(fields) && PyLong_CheckExact(key);
}

/* An integer that is negative or past a word is no tag. */
static inline const ScannedField *field_keyed(PyObject *fields, PyObject *key) {
  CPyTagged tag = CPyTagged_BorrowFromObject(key);
  return CPyTagged_CheckShort(tag) ? find_field((ScannedFields *)fields, tag >> 1) : NULL;
}

static HOT int contains_key(PyObject *fields, PyObject *key) {
  if (!is_tag_of_scanned(fields, key)) return PySequence_Contains(fields, key);
  return field_keyed(fields, key) != NULL;
}
#define PySequence_Contains contains_key

static HOT PyObject *item_keyed(PyObject *fields, PyObject *key) {
  const ScannedField *field = is_tag_of_scanned(fields, key) ? field_keyed(fields, key) : NULL;
  return field ? text_of_field((ScannedFields *)fields, field) : PyObject_GetItem(fields, key);
}
#define PyObject_GetItem item_keyed

static HOT PyObject *get_field(PyObject *fields, PyObject *key, PyObject *otherwise) {
  const ScannedField *field = field_keyed(fields, key);
  return field ? text_of_field((ScannedFields *)fields, field) : Py_NewRef(otherwise);
}

/* mypyc interns the names of methods, so once "get" has been met its address is enough. */
static PyObject *name_of_get;

static COLD int is_get(PyObject *name) {
  if (PyUnicode_CompareWithASCIIString(name, "get")) return 0;
  Py_XSETREF(name_of_get, Py_NewRef(name));
  return 1;
}

ALWAYS_INLINE int gets_a_field(PyObject *name, PyObject *const *args, size_t count,
                               PyObject *keywords) {
  return (count == 2 || count == 3) && keywords == NULL && Py_IS_TYPE(args[0], scanned_fields_type) &&
         PyLong_CheckExact(args[1]) && (name == name_of_get || is_get(name));
}

#define ARGUMENTS_IN(count) ((count) & ~PY_VECTORCALL_ARGUMENTS_OFFSET)
#undef PyObject_VectorcallMethod
#define PyObject_VectorcallMethod(name, args, count, keywords)                       \
  (gets_a_field(name, args, ARGUMENTS_IN(count), keywords)                           \
       ? get_field((args)[0], (args)[1], ARGUMENTS_IN(count) == 3 ? (args)[2] : Py_None) \
       : CALL_METHOD(name, args, count, keywords))
