/* The native twin of request_table.py, which says what each method means. Tests hold the two equal.

   Entries are appended to a log, as UTF-8 in the very form that a snapshot stores. An index finds
   the last entry of each key by extendible hashing: when a segment of slots gets crowded, it alone
   is split in two. So no step depends on how many entries there are, and a look-up reads one place
   that is not in the cache. The hash is Python's own, which has a secret key. */
#define PY_SSIZE_T_CLEAN
#include <Python.h>
#include <stdint.h>
#include <string.h>

/* A hash is, from its top: a shard, a path through that shard's directory, and a home slot in a
   segment. A slot holds the last two (the "tag"), and the entry's block and offset; 0 is empty. */
#ifndef TINY_SIZES
enum { SHARD_BITS = 8, PATH_BITS = 18, HOME_BITS = 10, MAX_PROBES = 32 };
enum { BLOCK_BITS = 16, OFFSET_BITS = 20, SLACK_BYTES = 4096 };
#else /* So that a few entries bring a test to every split, collision and end of a block. */
enum { SHARD_BITS = 1, PATH_BITS = 9, HOME_BITS = 2, MAX_PROBES = 7 };
enum { BLOCK_BITS = 16, OFFSET_BITS = 9, SLACK_BYTES = 256 };
#endif
enum { TAG_BITS = PATH_BITS + HOME_BITS, PLACE_BITS = BLOCK_BITS + OFFSET_BITS };
enum { SHARDS = 1 << SHARD_BITS, BLOCK_BYTES = 1 << OFFSET_BITS };
/* Probes run on past the last home, and never wrap round. */
enum { SEGMENT_SLOTS = (1 << HOME_BITS) + MAX_PROBES };
enum { SOH = 1, START_BYTES = 2, MAX_CHARACTER_BYTES = 4, MAX_NUMBER_BYTES = 20 };

#define INLINE static inline Py_ALWAYS_INLINE
#define LOW_BITS(value, count) ((value) & (((uint64_t)1 << (count)) - 1))

typedef unsigned char byte;
typedef uint64_t Slot;

typedef struct {
  byte *start;
  size_t size, used, saved;
} Block;

typedef struct {
  Block *blocks;
  size_t count;
} Pile;

typedef struct {
  Slot **segments; /* 2**depth of them, where neighbours may be the same one. NULL while empty. */
  int depth;
} Shard;

typedef struct {
  PyObject_HEAD
  Pile log, index;
  Shard shards[SHARDS];
} Table;

typedef struct {
  PyObject *session, *id;
  Shard *shard;
  uint64_t tag;
} Key;

/* Memory */

/* Blocks come straight from the system, so each goes back when it is freed. malloc might keep them
   all, and then return the whole day's in one call. */
static PyObjectArenaAllocator arenas;

static Block *add_block(Pile *pile, size_t size) {
  size_t count = pile->count;
  if (count >> BLOCK_BITS) return (Block *)PyErr_NoMemory();
  if (!(count & (count - 1))) {
    Block *blocks = PyMem_Realloc(pile->blocks, (count ? 2 * count : 1) * sizeof(Block));
    if (!blocks) return (Block *)PyErr_NoMemory();
    pile->blocks = blocks;
  }
  byte *start = arenas.alloc(arenas.ctx, size);
  if (!start) return (Block *)PyErr_NoMemory();
  pile->blocks[count] = (Block){start, size, 0, 0};
  return &pile->blocks[pile->count++];
}

/* The block that has room for `size` more bytes. An ordinary one ends once it is into its slack,
   so where it ends depends on the entries alone, and not on how much room was asked for. */
INLINE Block *room_for(Pile *pile, size_t size) {
  if (pile->count) {
    Block *last = &pile->blocks[pile->count - 1];
    if (last->used < BLOCK_BYTES - SLACK_BYTES && size <= last->size - last->used) return last;
  }
  return add_block(pile, size > BLOCK_BYTES ? size : BLOCK_BYTES);
}

static int free_block(Pile *pile) {
  if (!pile->count) return 0;
  Block *last = &pile->blocks[--pile->count];
  arenas.free(arenas.ctx, last->start, last->size);
  return 1;
}

/* Text */

static byte *put_character(byte *out, Py_UCS4 character) {
  static const byte leads[] = {0, 0xC0, 0xE0, 0xF0};
  int more = (character >= 0x80) + (character >= 0x800) + (character >= 0x10000);
  *out++ = leads[more] | character >> 6 * more;
  while (more--) *out++ = 0x80 | (character >> 6 * more & 0x3F);
  return out;
}

static Py_NO_INLINE byte *put_wide_text(byte *out, PyObject *text) {
  for (Py_ssize_t i = 0; i < PyUnicode_GET_LENGTH(text); i++)
    out = put_character(out, PyUnicode_READ_CHAR(text, i));
  return out;
}

INLINE byte *put_text(byte *out, PyObject *text) {
  if (!PyUnicode_IS_ASCII(text)) return put_wide_text(out, text);
  size_t size = PyUnicode_GET_LENGTH(text);
  return (byte *)memcpy(out, PyUnicode_DATA(text), size) + size;
}

INLINE byte *put_byte(byte *out, byte value) {
  *out = value;
  return out + 1;
}

static char digit_groups[1000][4];

/* Three digits at a time. It may write a little past the number, but within MAX_NUMBER_BYTES + 1. */
INLINE byte *put_digits(byte *out, uint64_t number) {
  unsigned groups[MAX_NUMBER_BYTES / 3], count = 0;
  for (; number >= 1000; number /= 1000) groups[count++] = number % 1000;
  size_t zeros = (number < 100) + (number < 10);
  out = (byte *)memcpy(out, (char *)digit_groups + 4 * number + zeros, 4) + 3 - zeros;
  while (count) out = (byte *)memcpy(out, digit_groups[groups[--count]], 4) + 3;
  return out;
}

INLINE byte *put_number(byte *out, long long number) {
  if (number < 0) *out++ = '-';
  return put_digits(out, number < 0 ? -(uint64_t)number : (uint64_t)number);
}

/* Steps past `text` and the SOH after it, or returns NULL if something else is there. */
INLINE const byte *skip_field(const byte *at, const byte *end, PyObject *text) {
  Py_ssize_t length = PyUnicode_GET_LENGTH(text);
  if (PyUnicode_IS_ASCII(text)) {
    if (end - at < length || memcmp(at, PyUnicode_DATA(text), length)) return NULL;
    at += length;
  } else {
    for (Py_ssize_t i = 0; i < length; i++) {
      byte expected[MAX_CHARACTER_BYTES];
      Py_ssize_t size = put_character(expected, PyUnicode_READ_CHAR(text, i)) - expected;
      if (end - at < size || memcmp(at, expected, size)) return NULL;
      at += size;
    }
  }
  return at < end && *at == SOH ? at + 1 : NULL;
}

static PyObject *text_between(const byte *start, const byte *end) {
  return PyUnicode_DecodeUTF8((const char *)start, end - start, "surrogatepass");
}

/* Adds the length of `text` to `characters`. 0, with an error set, if it is not a string. */
INLINE int count_text(PyObject *text, size_t *characters) {
  if (!PyUnicode_Check(text)) {
    PyErr_Format(PyExc_TypeError, "a string is needed, not %s", Py_TYPE(text)->tp_name);
    return 0;
  }
#if PY_VERSION_HEX < 0x030C0000
  if (PyUnicode_READY(text)) return 0;
#endif
  *characters += PyUnicode_GET_LENGTH(text);
  return 1;
}

/* The index */

/* Every method that takes a key has it as its first two arguments. */
INLINE int read_key(Table *table, PyObject *const *args, Py_ssize_t count, Py_ssize_t wanted,
                    Key *key, size_t *characters) {
  if (count != wanted) {
    PyErr_Format(PyExc_TypeError, "%zd arguments are needed, not %zd", wanted, count);
    return 0;
  }
  if (!count_text(args[0], characters) || !count_text(args[1], characters)) return 0;
  /* A string remembers its hash, and these have been looked up in a dict before. */
  const uint64_t odd = 0x9E3779B97F4A7C15;
  uint64_t hash = (uint64_t)PyUnicode_Type.tp_hash(args[0]) * odd;
  hash = (hash + (uint64_t)PyUnicode_Type.tp_hash(args[1])) * odd >> (64 - SHARD_BITS - TAG_BITS);
  *key = (Key){args[0], args[1], &table->shards[hash >> TAG_BITS], LOW_BITS(hash, TAG_BITS)};
  return 1;
}

INLINE const Block *block_of(const Table *table, Slot slot) {
  return &table->log.blocks[LOW_BITS(slot >> OFFSET_BITS, BLOCK_BITS)];
}

/* Where the value of the slot's entry starts, or NULL if that entry has another key. */
static const byte *value_of(const Table *table, Slot slot, PyObject *session, PyObject *id) {
  const Block *block = block_of(table, slot);
  const byte *end = block->start + block->used;
  const byte *at = skip_field(block->start + LOW_BITS(slot, OFFSET_BITS), end, session);
  return at ? skip_field(at, end, id) : NULL;
}

/* The key's slot, or the empty one that it would take. NULL if there is no room near its home. */
INLINE Slot *slot_for(const Table *table, const Key *key) {
  const Shard *shard = key->shard;
  if (!shard->segments) return NULL;
  Slot *slot = shard->segments[key->tag >> (TAG_BITS - shard->depth)];
  slot += LOW_BITS(key->tag, HOME_BITS);
  for (Slot *end = slot + MAX_PROBES; slot < end; slot++)
    if (!*slot ||
        (*slot >> PLACE_BITS == key->tag && value_of(table, *slot, key->session, key->id)))
      return slot;
  return NULL;
}

static int out_of_memory(void) {
  PyErr_NoMemory();
  return 0;
}

static Slot *new_segment(Table *table) {
  size_t size = SEGMENT_SLOTS * sizeof(Slot);
  Block *block = room_for(&table->index, size);
  if (!block) return NULL;
  block->used += size;
  return memset(block->start + block->used - size, 0, size);
}

static int double_directory(Shard *shard) {
  size_t count = (size_t)2 << shard->depth;
  Slot **segments = shard->depth < PATH_BITS ? PyMem_Malloc(count * sizeof(Slot *)) : NULL;
  if (!segments) return out_of_memory();
  for (size_t i = 0; i < count; i++) segments[i] = shard->segments[i / 2];
  PyMem_Free(shard->segments);
  *shard = (Shard){segments, shard->depth + 1};
  return 1;
}

/* Splits the segment that `tag` leads to, or makes the shard's first. 0 if memory has run out. */
static Py_NO_INLINE int make_room(Table *table, Shard *shard, uint64_t tag) {
  Slot *upper = new_segment(table);
  if (!upper) return 0;
  if (!shard->segments) {
    if (!(shard->segments = PyMem_Malloc(sizeof(Slot *)))) return out_of_memory();
    shard->segments[0] = upper;
    return 1;
  }
  size_t path = tag >> (TAG_BITS - shard->depth), span = 1;
  Slot *lower = shard->segments[path];
  while (span >> shard->depth == 0 && shard->segments[path ^ span] == lower) span *= 2;
  if (span == 1) {
    if (!double_directory(shard)) return 0;
    path *= 2;
    span = 2;
  }
  size_t half = span / 2, first = path & ~(span - 1);
  for (size_t i = first + half; i < first + span; i++) shard->segments[i] = upper;
  /* Taken in order, each slot lands no further from its home than it was. */
  Slot goes_up = (Slot)half << (TAG_BITS - shard->depth + PLACE_BITS);
  for (Slot *from = lower; from < lower + SEGMENT_SLOTS; from++) {
    Slot slot = *from;
    if (!slot) continue;
    *from = 0;
    Slot *to = (slot & goes_up ? upper : lower) + LOW_BITS(slot >> PLACE_BITS, HOME_BITS);
    while (*to) to++;
    *to = slot;
  }
  return 1;
}

/* Adding */

/* Writes the key of an entry that has room for `characters` and `bytes` in all, and indexes it.
   Returns where its value goes. Nothing may fail between this and end_entry. */
INLINE byte *begin_entry(Table *table, const Key *key, size_t characters, size_t bytes) {
  Slot *slot;
  while (!(slot = slot_for(table, key)))
    if (!make_room(table, key->shard, key->tag)) return NULL;
  Block *block = room_for(&table->log, characters * MAX_CHARACTER_BYTES + bytes + START_BYTES + 2);
  if (!block) return NULL;
  /* The offset is of the session's name, so no slot that is in use is 0. */
  *slot = key->tag << PLACE_BITS | (Slot)(table->log.count - 1) << OFFSET_BITS |
          (block->used + START_BYTES);
  byte *out = put_byte(put_byte(block->start + block->used, SOH), SOH);
  out = put_byte(put_text(out, key->session), SOH);
  return put_byte(put_text(out, key->id), SOH);
}

INLINE PyObject *end_entry(Table *table, const byte *end) {
  Block *block = &table->log.blocks[table->log.count - 1];
  block->used = end - block->start;
  Py_RETURN_NONE;
}

static PyObject *add_text(Table *table, PyObject *const *args, Py_ssize_t count, int is_alias) {
  Key key;
  size_t characters = 0;
  if (!read_key(table, args, count, 3, &key, &characters) || !count_text(args[2], &characters))
    return NULL;
  byte *out = begin_entry(table, &key, characters, 1);
  return out ? end_entry(table, put_text(is_alias ? put_byte(out, '=') : out, args[2])) : NULL;
}

static PyObject *add(Table *table, PyObject *const *args, Py_ssize_t count) {
  return add_text(table, args, count, 0);
}

static PyObject *add_alias(Table *table, PyObject *const *args, Py_ssize_t count) {
  return add_text(table, args, count, 1);
}

enum { ORDER_ID = 2, STATUS, IS_BUY, QUANTITY, CUM_QTY, PRICE, CUM_VALUE, ACCOUNT, SYMBOL, ARGUMENTS };

/* For an order with a number that is past 64 bits. */
static Py_NO_INLINE PyObject *add_large_summary(Table *table, PyObject *const *args, int is_buy) {
  PyObject *value = PyUnicode_FromFormat(
      "%S %U %c %S %S %S %S\001%U\001%U", args[ORDER_ID], args[STATUS], is_buy ? 'B' : 'S',
      args[QUANTITY], args[CUM_QTY], args[PRICE], args[CUM_VALUE], args[ACCOUNT], args[SYMBOL]);
  if (!value) return NULL;
  PyObject *result = add(table, (PyObject *const[]){args[0], args[1], value}, 3);
  Py_DECREF(value);
  return result;
}

INLINE int read_number(PyObject *object, long long *number) {
  int overflow = 1;
  if (PyLong_CheckExact(object)) *number = PyLong_AsLongLongAndOverflow(object, &overflow);
  return !overflow;
}

static PyObject *add_summary(Table *table, PyObject *const *args, Py_ssize_t count) {
  Key key;
  size_t characters = 0;
  if (!read_key(table, args, count, ARGUMENTS, &key, &characters) ||
      !count_text(args[STATUS], &characters) || !count_text(args[ACCOUNT], &characters) ||
      !count_text(args[SYMBOL], &characters))
    return NULL;
  if (!PyBool_Check(args[IS_BUY])) return PyErr_Format(PyExc_TypeError, "the side is not a bool");
  int is_buy = args[IS_BUY] == Py_True;
  long long order_id, quantity, cum_qty, price, cum_value;
  if (!read_number(args[ORDER_ID], &order_id) || !read_number(args[QUANTITY], &quantity) ||
      !read_number(args[CUM_QTY], &cum_qty) || !read_number(args[PRICE], &price) ||
      !read_number(args[CUM_VALUE], &cum_value))
    return add_large_summary(table, args, is_buy);
  byte *out = begin_entry(table, &key, characters, 5 * (MAX_NUMBER_BYTES + 1) + strlen(" B |"));
  if (!out) return NULL;
  out = put_byte(put_number(out, order_id), ' ');
  out = put_byte(put_text(out, args[STATUS]), ' ');
  out = put_byte(put_byte(out, is_buy ? 'B' : 'S'), ' ');
  out = put_byte(put_number(out, quantity), ' ');
  out = put_byte(put_number(out, cum_qty), ' ');
  out = put_byte(put_number(out, price), ' ');
  out = put_byte(put_number(out, cum_value), SOH);
  out = put_byte(put_text(out, args[ACCOUNT]), SOH);
  return end_entry(table, put_text(out, args[SYMBOL]));
}

/* Reading */

static PyObject *has(Table *table, PyObject *const *args, Py_ssize_t count) {
  Key key;
  size_t characters = 0;
  if (!read_key(table, args, count, 2, &key, &characters)) return NULL;
  const Slot *slot = slot_for(table, &key);
  return Py_NewRef(slot && *slot ? Py_True : Py_False);
}

static PyObject *find(Table *table, PyObject *const *args, Py_ssize_t count) {
  Key key;
  size_t characters = 0;
  if (!read_key(table, args, count, 2, &key, &characters)) return NULL;
  const Slot *slot = slot_for(table, &key);
  if (!slot || !*slot) return PyUnicode_New(0, 0);
  const Block *block = block_of(table, *slot);
  const byte *start = value_of(table, *slot, key.session, key.id), *at = start;
  const byte *end = block->start + block->used;
  while (at < end && !(at[0] == SOH && at + 1 < end && at[1] == SOH)) at++;
  return text_between(start, at);
}

static PyObject *part_count(Table *table, PyObject *unused) {
  return PyLong_FromSize_t(table->log.count);
}

static PyObject *part(Table *table, PyObject *args) {
  Py_ssize_t number;
  int whole;
  if (!PyArg_ParseTuple(args, "np", &number, &whole)) return NULL;
  if ((size_t)number >= table->log.count) return PyUnicode_New(0, 0);
  const Block *block = &table->log.blocks[number];
  return text_between(block->start + (whole ? 0 : block->saved), block->start + block->used);
}

static PyObject *mark_saved(Table *table, PyObject *unused) {
  for (size_t i = 0; i < table->log.count; i++)
    table->log.blocks[i].saved = table->log.blocks[i].used;
  Py_RETURN_NONE;
}

/* Freeing */

/* The directories go first, so that nothing leads to a block that has gone. */
static void free_directories(Table *table) {
  for (Shard *shard = table->shards; shard < table->shards + SHARDS; shard++) {
    PyMem_Free(shard->segments);
    *shard = (Shard){NULL, 0};
  }
}

static PyObject *free_some(Table *table, PyObject *unused) {
  free_directories(table);
  return PyBool_FromLong(free_block(&table->index) || free_block(&table->log));
}

static void free_table(Table *table) {
  free_directories(table);
  while (free_block(&table->index) || free_block(&table->log)) continue;
  PyMem_Free(table->index.blocks);
  PyMem_Free(table->log.blocks);
  Py_TYPE(table)->tp_free(table);
}

#define METHOD(name, flags) {#name, (PyCFunction)(void (*)(void))name, flags, NULL}

static PyMethodDef methods[] = {
    METHOD(add, METH_FASTCALL),
    METHOD(add_alias, METH_FASTCALL),
    METHOD(add_summary, METH_FASTCALL),
    METHOD(has, METH_FASTCALL),
    METHOD(find, METH_FASTCALL),
    METHOD(part_count, METH_NOARGS),
    METHOD(part, METH_VARARGS),
    METHOD(mark_saved, METH_NOARGS),
    METHOD(free_some, METH_NOARGS),
    {NULL, NULL, 0, NULL},
};

static PyTypeObject table_type = {
    PyVarObject_HEAD_INIT(NULL, 0).tp_name = "strikegate.state._request_table.RequestTable",
    .tp_basicsize = sizeof(Table),
    .tp_dealloc = (destructor)free_table,
    .tp_flags = Py_TPFLAGS_DEFAULT,
    .tp_methods = methods,
    .tp_new = PyType_GenericNew,
};

static struct PyModuleDef definition = {PyModuleDef_HEAD_INIT, "_request_table", NULL, -1, NULL};

#ifdef TINY_SIZES /* A sanitizer guards only what comes from malloc. */
static void *guarded_alloc(void *unused, size_t size) { return malloc(size); }
static void guarded_free(void *unused, void *start, size_t size) { free(start); }
#endif

PyMODINIT_FUNC PyInit__request_table(void) {
#ifdef TINY_SIZES
  arenas = (PyObjectArenaAllocator){NULL, guarded_alloc, guarded_free};
#else
  PyObject_GetArenaAllocator(&arenas);
#endif
  for (unsigned group = 0; group < 1000; group++) snprintf(digit_groups[group], 4, "%03u", group);
  PyObject *module = PyModule_Create(&definition);
  if (module && PyModule_AddType(module, &table_type)) Py_CLEAR(module);
  return module;
}
