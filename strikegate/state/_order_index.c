/* The native twin of order_index.py. Tests hold the two equal.

   Each shard is a table with linear probing, which grows and shrinks by itself. An entry has its
   hash beside it, so a look-up reads one place that is not in the cache, where a dict of strings
   reads about five. The hash is Python's own, which has a secret key. */
#define PY_SSIZE_T_CLEAN
#include <Python.h>
#include <stdint.h>

#ifndef TINY_SIZES
enum { SHARD_BITS = 9, FEWEST_ENTRIES = 16 };
#else /* So that a few keys bring a test to every collision, wrap and change of size. */
enum { SHARD_BITS = 1, FEWEST_ENTRIES = 2 };
#endif
enum { SHARDS = 1 << SHARD_BITS };

typedef struct {
  size_t hash;
  PyObject *key; /* NULL in an empty entry. */
  PyObject *value;
} Entry;

typedef struct {
  Entry *entries;
  uint32_t size, used; /* The size is 0 or a power of two, and some entry is always empty. */
} Shard;

typedef struct {
  PyObject_HEAD
  Shard shards[SHARDS];
} Index;

typedef struct {
  Shard *shard;
  size_t hash;
  Entry *entry; /* NULL if the key is absent. */
} Found;

/* 0, with an error set, if the key is not a string. */
static inline int find(Index *index, PyObject *key, Found *found) {
  if (!PyUnicode_Check(key)) {
    PyErr_Format(PyExc_TypeError, "a string is needed, not %s", Py_TYPE(key)->tp_name);
    return 0;
  }
  Py_hash_t whole = PyUnicode_Type.tp_hash(key);
  if (whole == -1) return 0;
  Shard *shard = &index->shards[(size_t)whole % SHARDS];
  *found = (Found){shard, (size_t)whole / SHARDS, NULL};
  if (!shard->used) return 1;
  for (size_t at = found->hash;; at++) {
    Entry *entry = &shard->entries[at & (shard->size - 1)];
    if (!entry->key) return 1;
    if (entry->hash == found->hash && (entry->key == key || !PyUnicode_Compare(entry->key, key))) {
      found->entry = entry;
      return 1;
    }
  }
}

static void place(Shard *shard, Entry entry) {
  size_t at = entry.hash, mask = shard->size - 1;
  while (shard->entries[at & mask].key) at++;
  shard->entries[at & mask] = entry;
  shard->used++;
}

/* 0 if memory has run out, and then the shard is as it was. */
static Py_NO_INLINE int resize(Shard *shard, size_t size) {
  Shard resized = {size >> 31 ? NULL : PyMem_Calloc(size, sizeof(Entry)), size, 0};
  if (!resized.entries) return 0;
  for (size_t at = 0; at < shard->size; at++)
    if (shard->entries[at].key) place(&resized, shard->entries[at]);
  PyMem_Free(shard->entries);
  *shard = resized;
  return 1;
}

/* Later entries of the same run move back into the gap, so that no search stops short of them. */
static void vacate(Shard *shard, Entry *entry) {
  size_t gap = entry - shard->entries, mask = shard->size - 1;
  for (size_t at = (gap + 1) & mask; shard->entries[at].key; at = (at + 1) & mask) {
    if (((at - shard->entries[at].hash) & mask) >= ((at - gap) & mask)) {
      shard->entries[gap] = shard->entries[at];
      gap = at;
    }
  }
  shard->entries[gap] = (Entry){0, NULL, NULL};
  shard->used--;
  if (shard->size > FEWEST_ENTRIES && shard->used < shard->size / 8) resize(shard, shard->size / 2);
}

/* A NULL value deletes. References are let go last, since that can run any code. */
static int assign(Index *index, PyObject *key, PyObject *value) {
  Found found;
  if (!find(index, key, &found)) return -1;
  Shard *shard = found.shard;
  if (found.entry && value) {
    Py_SETREF(found.entry->value, Py_NewRef(value));
  } else if (found.entry) {
    Entry gone = *found.entry;
    vacate(shard, found.entry);
    Py_DECREF(gone.key);
    Py_DECREF(gone.value);
  } else if (value) {
    if (shard->used >= (size_t)shard->size * 3 / 4 &&
        !resize(shard, shard->size ? 2 * (size_t)shard->size : FEWEST_ENTRIES)) {
      PyErr_NoMemory();
      return -1;
    }
    place(shard, (Entry){found.hash, Py_NewRef(key), Py_NewRef(value)});
  } else {
    PyErr_SetObject(PyExc_KeyError, key);
    return -1;
  }
  return 0;
}

static int contains(Index *index, PyObject *key) {
  Found found;
  return find(index, key, &found) ? found.entry != NULL : -1;
}

static PyObject *get(Index *index, PyObject *key) {
  Found found;
  return find(index, key, &found) ? Py_NewRef(found.entry ? found.entry->value : Py_None) : NULL;
}

static PyObject *part_count(Index *index, PyObject *unused) { return PyLong_FromLong(SHARDS); }

static PyObject *part(Index *index, PyObject *which) {
  Py_ssize_t number = PyLong_AsSsize_t(which);
  if (number == -1 && PyErr_Occurred()) return NULL;
  if (number < 0 || number >= SHARDS) return PyErr_Format(PyExc_IndexError, "there is no such part");
  const Shard *shard = &index->shards[number];
  PyObject *pairs = PyList_New(0);
  /* Making a pair can start a collection, which can run any code. So the shard is read afresh. */
  for (size_t at = 0; pairs && at < shard->size; at++) {
    Entry entry = shard->entries[at];
    if (!entry.key) continue;
    PyObject *pair = Py_BuildValue("NN", Py_NewRef(entry.key), Py_NewRef(entry.value));
    if (!pair || PyList_Append(pairs, pair)) Py_CLEAR(pairs);
    Py_XDECREF(pair);
  }
  return pairs;
}

/* An order names its session, which holds this, so a deposed service is freed by the collector. */
static int traverse(Index *index, visitproc visit, void *arg) {
  for (Shard *shard = index->shards; shard < index->shards + SHARDS; shard++)
    for (size_t at = 0; at < shard->size; at++) Py_VISIT(shard->entries[at].value);
  return 0;
}

static int clear(Index *index) {
  for (Shard *shard = index->shards; shard < index->shards + SHARDS; shard++) {
    Shard gone = *shard;
    *shard = (Shard){NULL, 0, 0};
    for (size_t at = 0; at < gone.size; at++) {
      Py_XDECREF(gone.entries[at].key);
      Py_XDECREF(gone.entries[at].value);
    }
    PyMem_Free(gone.entries);
  }
  return 0;
}

static void free_index(Index *index) {
  PyObject_GC_UnTrack(index);
  clear(index);
  Py_TYPE(index)->tp_free(index);
}

#define METHOD(name, flags) {#name, (PyCFunction)name, flags, NULL}

static PyMethodDef methods[] = {
    METHOD(get, METH_O),
    METHOD(part_count, METH_NOARGS),
    METHOD(part, METH_O),
    {NULL, NULL, 0, NULL},
};

static PyTypeObject index_type = {
    PyVarObject_HEAD_INIT(NULL, 0).tp_name = "strikegate.state._order_index.OrderIndex",
    .tp_basicsize = sizeof(Index),
    .tp_dealloc = (destructor)free_index,
    .tp_as_sequence = &(PySequenceMethods){.sq_contains = (objobjproc)contains},
    .tp_as_mapping = &(PyMappingMethods){.mp_ass_subscript = (objobjargproc)assign},
    .tp_flags = Py_TPFLAGS_DEFAULT | Py_TPFLAGS_HAVE_GC,
    .tp_traverse = (traverseproc)traverse,
    .tp_clear = (inquiry)clear,
    .tp_methods = methods,
    .tp_new = PyType_GenericNew,
};

static struct PyModuleDef definition = {PyModuleDef_HEAD_INIT, "_order_index", NULL, -1, NULL};

PyMODINIT_FUNC PyInit__order_index(void) {
  PyObject *module = PyModule_Create(&definition);
  if (module && PyModule_AddType(module, &index_type)) Py_CLEAR(module);
  return module;
}
