/* ScannedFields as Python sees it: a read-only mapping that equals the dict which scan.py gives.
   scan.py says what its further methods mean. Only _scan.c includes this. */
#include "_fields.h"

/* Few enough that a place fits a link, and that no chain can be made long. */
enum { MAX_FIELDS = REPEATED_FIELD - 1, MAX_TAGS = 255, SMALL_TAGS = 2048, MAX_TAG_SETS = 256 };

static PyTypeObject ScannedFieldsType;
static PyObject *tag_numbers[SMALL_TAGS];

static PyObject *number_of(uint32_t tag) {
  return tag < SMALL_TAGS ? Py_NewRef(tag_numbers[tag]) : PyLong_FromUnsignedLong(tag);
}

/* Fields as they are gathered, before their number is known. */
typedef struct {
  size_t count, repeats;
  int is_ascii;
  uint16_t chains[FIELD_CHAINS];
  ScannedField *list;
} Draft;

/* Returns whether the tag is new. */
static inline int add_field(Draft *draft, uint32_t tag, uint32_t start, uint16_t size) {
  uint16_t *chain = &draft->chains[tag % FIELD_CHAINS];
  int is_new = !find_in_chains(draft->chains, draft->list, tag);
  draft->list[draft->count++] = (ScannedField){tag, start, size, is_new ? *chain : REPEATED_FIELD};
  if (is_new) *chain = draft->count;
  else draft->repeats++;
  return is_new;
}

static inline PyObject *new_fields(const Draft *draft, PyObject *raw, ScannedFields *message,
                                   size_t from, size_t to) {
  ScannedFields *fields = PyObject_NewVar(ScannedFields, &ScannedFieldsType, draft->count);
  if (!fields) return NULL;
  fields->raw = Py_NewRef(raw);
  fields->message = (ScannedFields *)Py_XNewRef((PyObject *)message);
  fields->from = from;
  fields->to = to;
  fields->tags = draft->count - draft->repeats;
  fields->is_ascii = draft->is_ascii;
  memcpy(fields->chains, draft->chains, sizeof draft->chains);
  memcpy(fields->list, draft->list, draft->count * sizeof(ScannedField));
  return (PyObject *)fields;
}

static void free_fields(ScannedFields *self) {
  Py_DECREF(self->raw);
  Py_XDECREF(self->message);
  PyObject_Free(self);
}

static ScannedFields *message_of(ScannedFields *self) {
  return self->message ? self->message : self;
}

/* Whatever is seldom asked for goes through this. */
static PyObject *as_dict(ScannedFields *self) {
  PyObject *dict = PyDict_New();
  for (Py_ssize_t at = 0; dict && at < Py_SIZE(self); at++) {
    if (self->list[at].next == REPEATED_FIELD) continue;
    PyObject *tag = number_of(self->list[at].tag);
    PyObject *value = tag ? text_of_field(self, &self->list[at]) : NULL;
    if (!value || PyDict_SetItem(dict, tag, value)) Py_CLEAR(dict);
    Py_XDECREF(tag);
    Py_XDECREF(value);
  }
  return dict;
}

static PyObject *ask_dict(ScannedFields *self, const char *method) {
  PyObject *dict = as_dict(self), *answer = dict ? PyObject_CallMethod(dict, method, NULL) : NULL;
  Py_XDECREF(dict);
  return answer;
}

/* Only an integer can be a tag. One that is out of range comes as -1, which no field has. */
static const ScannedField *look_up(ScannedFields *self, PyObject *key) {
  int overflow;
  return PyLong_Check(key) ? find_field(self, PyLong_AsLongAndOverflow(key, &overflow)) : NULL;
}

static Py_ssize_t fields_length(ScannedFields *self) { return self->tags; }

static int fields_contain(ScannedFields *self, PyObject *key) { return look_up(self, key) != NULL; }

static PyObject *fields_item(ScannedFields *self, PyObject *key) {
  const ScannedField *field = look_up(self, key);
  if (field) return text_of_field(self, field);
  PyObject *arguments = PyTuple_Pack(1, key);
  if (arguments) PyErr_SetObject(PyExc_KeyError, arguments);
  Py_XDECREF(arguments);
  return NULL;
}

static PyObject *fields_get(ScannedFields *self, PyObject *const *args, Py_ssize_t count) {
  if (count < 1 || count > 2) return PyErr_Format(PyExc_TypeError, "get takes a tag and a default");
  const ScannedField *field = look_up(self, args[0]);
  return field ? text_of_field(self, field) : Py_NewRef(count == 2 ? args[1] : Py_None);
}

static PyObject *fields_iterate(ScannedFields *self) {
  PyObject *tags = PyTuple_New(self->tags);
  for (Py_ssize_t at = 0, found = 0; tags && at < Py_SIZE(self); at++) {
    if (self->list[at].next == REPEATED_FIELD) continue;
    PyObject *tag = number_of(self->list[at].tag);
    if (tag) PyTuple_SET_ITEM(tags, found++, tag);
    else Py_CLEAR(tags);
  }
  PyObject *iterator = tags ? PyObject_GetIter(tags) : NULL;
  Py_XDECREF(tags);
  return iterator;
}

static PyObject *fields_keys(ScannedFields *self, PyObject *_) { return ask_dict(self, "keys"); }

static PyObject *fields_values(ScannedFields *self, PyObject *_) { return ask_dict(self, "values"); }

static PyObject *fields_items(ScannedFields *self, PyObject *_) { return ask_dict(self, "items"); }

static PyObject *fields_repr(ScannedFields *self) { return ask_dict(self, "__repr__"); }

/* A copy or a pickle is a dict. */
static PyObject *fields_reduce(ScannedFields *self, PyObject *_) {
  return Py_BuildValue("O(N)", &PyDict_Type, as_dict(self));
}

static PyObject *fields_compare(ScannedFields *self, PyObject *other, int operation) {
  PyObject *dict = as_dict(self);
  PyObject *answer = dict ? PyObject_RichCompare(dict, other, operation) : NULL;
  Py_XDECREF(dict);
  return answer;
}

static PyObject *new_pair(ScannedFields *self, const ScannedField *field) {
  PyObject *tag = number_of(field->tag), *value = tag ? text_of_field(self, field) : NULL;
  PyObject *pair = value ? PyTuple_Pack(2, tag, value) : NULL;
  Py_XDECREF(tag);
  Py_XDECREF(value);
  return pair;
}

static PyObject *fields_pairs(ScannedFields *self, PyObject *_) {
  const ScannedField *field = &message_of(self)->list[self->from];
  PyObject *pairs = PyList_New(self->to - self->from);
  for (Py_ssize_t at = 0; pairs && at < self->to - self->from; at++, field++) {
    PyObject *pair = new_pair(self, field);
    if (pair) PyList_SET_ITEM(pairs, at, pair);
    else Py_CLEAR(pairs);
  }
  return pairs;
}

/* Any container of tags. A frozenset cannot change, so it gets a table that is kept. */
typedef struct {
  PyObject *container, *table;
} TagSet;

static PyObject *tables_of_tags;

static PyObject *make_table(PyObject *container) {
  PyObject *table = PyBytes_FromStringAndSize(NULL, SMALL_TAGS);
  for (int tag = 0; table && tag < SMALL_TAGS; tag++) {
    int found = PySet_Contains(container, tag_numbers[tag]);
    if (found < 0) Py_CLEAR(table);
    else PyBytes_AS_STRING(table)[tag] = found;
  }
  if (PyDict_GET_SIZE(tables_of_tags) >= MAX_TAG_SETS) PyDict_Clear(tables_of_tags);
  if (table && PyDict_SetItem(tables_of_tags, container, table)) Py_CLEAR(table);
  return table;
}

/* Returns -1 on an error. Otherwise the caller must release `table`. */
static inline int open_tags(TagSet *set, PyObject *container) {
  *set = (TagSet){container, NULL};
  if (!PyFrozenSet_CheckExact(container)) return 0;
  set->table = Py_XNewRef(PyDict_GetItemWithError(tables_of_tags, container));
  if (!set->table && !PyErr_Occurred()) set->table = make_table(container);
  return set->table ? 0 : -1;
}

static int ask_container(PyObject *container, uint32_t tag) {
  PyObject *number = number_of(tag);
  int found = number ? PySequence_Contains(container, number) : -1;
  Py_XDECREF(number);
  return found;
}

static inline int has_tag(TagSet set, uint32_t tag) {
  if (set.table && tag < SMALL_TAGS) return PyBytes_AS_STRING(set.table)[tag];
  return ask_container(set.container, tag);
}

/* Whether each tag is in the set, or each is not. Any other mapping is left to the set's `method`. */
static inline PyObject *all_tags(PyObject *const *args, Py_ssize_t count, int wanted,
                                 const char *method) {
  if (count != 2) return PyErr_Format(PyExc_TypeError, "a set of tags and fields are needed");
  if (!Py_IS_TYPE(args[1], &ScannedFieldsType))
    return PyObject_CallMethod(args[0], method, "(O)", args[1]);
  TagSet set;
  if (open_tags(&set, args[0])) return NULL;
  const ScannedField *field = ((ScannedFields *)args[1])->list, *end = field + Py_SIZE(args[1]);
  int found = wanted;
  while (field < end && (found = has_tag(set, field->tag)) == wanted) field++;
  Py_XDECREF(set.table);
  return found < 0 ? NULL : Py_NewRef(found == wanted ? Py_True : Py_False);
}

static PyObject *has_only(PyObject *module, PyObject *const *args, Py_ssize_t count) {
  return all_tags(args, count, 1, "issuperset");
}

static PyObject *has_none(PyObject *module, PyObject *const *args, Py_ssize_t count) {
  return all_tags(args, count, 0, "isdisjoint");
}

static PyObject *fields_select(ScannedFields *self, PyObject *const *args, Py_ssize_t count) {
  if (count != 2) return PyErr_Format(PyExc_TypeError, "select takes tags and a Boolean");
  TagSet set;
  if (open_tags(&set, args[0])) return NULL;
  PyObject *pairs = PyList_New(0);
  for (Py_ssize_t at = 0; pairs && at < Py_SIZE(self); at++) {
    int found = has_tag(set, self->list[at].tag);
    if (found == (args[1] != Py_True)) continue;
    PyObject *pair = found < 0 ? NULL : new_pair(self, &self->list[at]);
    if (!pair || PyList_Append(pairs, pair)) Py_CLEAR(pairs);
    Py_XDECREF(pair);
  }
  Py_XDECREF(set.table);
  return pairs;
}

static PyObject *fields_first_repeat(ScannedFields *self, PyObject *among) {
  TagSet set;
  if (open_tags(&set, among)) return NULL;
  int found = 0;
  const ScannedField *field = self->list, *end = field + Py_SIZE(self);
  while (field < end && !(field->next == REPEATED_FIELD && (found = has_tag(set, field->tag))))
    field++;
  Py_XDECREF(set.table);
  return found < 0 ? NULL : number_of(found ? field->tag : 0);
}

/* The entry that spans these fields of the message, or None if a member repeats in it. */
static PyObject *new_entry(ScannedFields *message, size_t from, size_t to, TagSet members) {
  ScannedField list[MAX_TAGS + 1]; /* An entry has no more tags than its message. */
  Draft draft = {.is_ascii = message->is_ascii, .list = list};
  for (size_t at = from; at < to; at++) {
    ScannedField field = message->list[at];
    int is_member = at == from ? 1 : has_tag(members, field.tag);
    if (is_member < 0) return NULL;
    if (is_member && !add_field(&draft, field.tag, field.start, field.size)) Py_RETURN_NONE;
  }
  return new_fields(&draft, message->raw, message, from, to);
}

static PyObject *fields_entries(ScannedFields *self, PyObject *const *args, Py_ssize_t count) {
  if (count != 4) return PyErr_Format(PyExc_TypeError, "entries takes four arguments");
  long count_tag = PyLong_AsLong(args[0]), delimiter = PyLong_AsLong(args[1]);
  long most = PyLong_AsLong(args[3]), found = 0;
  if (PyErr_Occurred()) return NULL;
  ScannedFields *message = message_of(self);
  const ScannedField *list = message->list;
  size_t start = self->from, end = self->to;
  while (start < end && list[start].tag != count_tag) start++;
  if (start == end) return PyList_New(0);
  for (size_t at = start + 1; at < end; at++) {
    if (list[at].tag == count_tag) Py_RETURN_NONE;
    found += list[at].tag == delimiter;
  }
  long stated = read_count(bytes_of(self) + list[start].start, list[start].size);
  if (stated != found || found > most || (found && list[start + 1].tag != delimiter)) Py_RETURN_NONE;

  TagSet members;
  if (open_tags(&members, args[2])) return NULL;
  PyObject *entries = PyList_New(0);
  for (size_t from = start + 1, to; entries && entries != Py_None && found--; from = to) {
    for (to = from + 1; to < end && list[to].tag != delimiter;) to++;
    PyObject *entry = new_entry(message, from, to, members);
    if (!entry || entry == Py_None) Py_SETREF(entries, Py_XNewRef(entry));
    else if (PyList_Append(entries, entry)) Py_CLEAR(entries);
    Py_XDECREF(entry);
  }
  Py_XDECREF(members.table);
  return entries;
}

static PyMethodDef fields_methods[] = {
    {"get", (PyCFunction)(void (*)(void))fields_get, METH_FASTCALL, NULL},
    {"keys", (PyCFunction)fields_keys, METH_NOARGS, NULL},
    {"values", (PyCFunction)fields_values, METH_NOARGS, NULL},
    {"items", (PyCFunction)fields_items, METH_NOARGS, NULL},
    {"__reduce__", (PyCFunction)fields_reduce, METH_NOARGS, NULL},
    {"pairs", (PyCFunction)fields_pairs, METH_NOARGS, NULL},
    {"select", (PyCFunction)(void (*)(void))fields_select, METH_FASTCALL, NULL},
    {"first_repeat", (PyCFunction)fields_first_repeat, METH_O, NULL},
    {"entries", (PyCFunction)(void (*)(void))fields_entries, METH_FASTCALL, NULL},
    {NULL, NULL, 0, NULL},
};

/* It is no subclass of dict, whose C functions would see it as empty. */
static PyTypeObject ScannedFieldsType = {
    PyVarObject_HEAD_INIT(NULL, 0)
    .tp_name = SCANNED_FIELDS_NAME,
    .tp_basicsize = offsetof(ScannedFields, list),
    .tp_itemsize = sizeof(ScannedField),
    .tp_flags = Py_TPFLAGS_DEFAULT | Py_TPFLAGS_MAPPING | Py_TPFLAGS_DISALLOW_INSTANTIATION,
    .tp_dealloc = (destructor)free_fields,
    .tp_repr = (reprfunc)fields_repr,
    .tp_hash = PyObject_HashNotImplemented,
    .tp_richcompare = (richcmpfunc)fields_compare,
    .tp_iter = (getiterfunc)fields_iterate,
    .tp_as_sequence = &(PySequenceMethods){.sq_contains = (objobjproc)fields_contain},
    .tp_as_mapping = &(PyMappingMethods){(lenfunc)fields_length, (binaryfunc)fields_item, NULL},
    .tp_methods = fields_methods,
};

static int add_fields_type(PyObject *module) {
  for (long tag = 0; tag < SMALL_TAGS; tag++)
    if (!tag_numbers[tag] && !(tag_numbers[tag] = PyLong_FromLong(tag))) return -1;
  if (!tables_of_tags && !(tables_of_tags = PyDict_New())) return -1;
  return PyModule_AddType(module, &ScannedFieldsType);
}
