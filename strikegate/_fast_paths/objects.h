#include <structmember.h>

/* list[index], with no call. */
ALWAYS_INLINE PyObject *list_item(PyObject *list, CPyTagged index) {
  if (likely(CPyTagged_CheckShort(index) && index >> 1 < (size_t)PyList_GET_SIZE(list)))
    return Py_NewRef(PyList_GET_ITEM(list, index >> 1));
  return CPyList_GetItem(list, index);
}
#define CPyList_GetItem list_item

/* The check of a value's class, as of each rule in the chain. Most are a base or two away. */
static inline int is_instance(PyObject *object, PyTypeObject *type) {
  for (PyTypeObject *base = Py_TYPE(object); base != NULL; base = base->tp_base)
    if (base == type) return 1;
  return PyType_IsSubtype(Py_TYPE(object), type);
}
#undef PyObject_TypeCheck
#define PyObject_TypeCheck(object, type) is_instance((PyObject *)(object), type)

/* list.append, with no call while the list has room. */
#ifndef Py_GIL_DISABLED
static inline int append_item(PyObject *list, PyObject *item) {
  Py_ssize_t size = Py_SIZE(list);
  if (unlikely(size >= ((PyListObject *)list)->allocated)) return PyList_Append(list, item);
  ((PyListObject *)list)->ob_item[size] = Py_NewRef(item);
  Py_SET_SIZE(list, size + 1);
  return 0;
}
#define PyList_Append append_item

/* A side of a book often has one price, and Python would free and allocate its list each time. */
static HOT PyObject *pop_item(PyObject *list) {
  Py_ssize_t size = Py_SIZE(list);
  if (size == 0 || ((PyListObject *)list)->allocated > 2 * size + 8) return CPyList_PopLast(list);
  Py_SET_SIZE(list, size - 1);
  return ((PyListObject *)list)->ob_item[size - 1];
}
#define CPyList_PopLast pop_item

static HOT int insert_item(PyObject *list, CPyTagged index, PyObject *item) {
  if (index == (CPyTagged)Py_SIZE(list) << 1) return append_item(list, item);
  return CPyList_Insert(list, index, item);
}
#define CPyList_Insert insert_item

/* A module's global. setup.py sends each look-up here. A class is found once, just as mypyc binds
   the classes that it has compiled. */
static HOT PyObject *global_named(PyObject *globals, PyObject *name, PyObject **known) {
  PyObject *found = CPyDict_GetItem(globals, name);
  if (found != NULL && PyType_Check(found)) *known = Py_NewRef(found);
  return found;
}
#define GLOBAL_NAMED(globals, name) \
  ({ static PyObject *known; known ? Py_NewRef(known) : global_named(globals, name, &known); })

/* An attribute that is a slot, as every field of a msgspec struct is. Each place in the code
   remembers where it last found it. Any change to a class takes its version tag away. */
typedef struct {
  PyObject *name;
  unsigned int version;
  Py_ssize_t offset;
} KnownSlot;

static COLD PyObject *find_slot(PyObject *object, PyObject *name, KnownSlot *known) {
  PyTypeObject *type = Py_TYPE(object);
  if (type->tp_getattro == PyObject_GenericGetAttr && PyUnicode_CheckExact(name)) {
    PyObject *found = _PyType_Lookup(type, name);
    if (found != NULL && Py_IS_TYPE(found, &PyMemberDescr_Type) &&
        PyObject_TypeCheck(object, PyDescr_TYPE(found))) {
      PyMemberDef *member = ((PyMemberDescrObject *)found)->d_member;
      if (member->type == T_OBJECT_EX && !(member->flags & ~READONLY) && type->tp_version_tag) {
        Py_XSETREF(known->name, Py_NewRef(name));
        known->version = type->tp_version_tag;
        known->offset = member->offset;
      }
    }
  }
  return PyObject_GetAttr(object, name);
}

static HOT PyObject *read_slot(PyObject *object, PyObject *name, KnownSlot *known) {
  if (known->name == name && known->version == Py_TYPE(object)->tp_version_tag) {
    PyObject *value = *(PyObject **)((char *)object + known->offset);
    if (value != NULL) return Py_NewRef(value);
  }
  return find_slot(object, name, known);
}
#undef CPyObject_GetAttr
#define CPyObject_GetAttr(object, name) ({ static KnownSlot known; read_slot(object, name, &known); })

/* A method written in C, of a class whose objects have no attributes of their own to hide it. */
typedef struct {
  PyObject *name;
  unsigned int version;
  PyMethodDef *method;
} KnownMethod;

static COLD PyObject *find_method(PyObject *name, PyObject *const *args, size_t count,
                                          PyObject *keywords, KnownMethod *known) {
  PyTypeObject *type = Py_TYPE(args[0]);
  if (keywords == NULL && type->tp_getattro == PyObject_GenericGetAttr && !type->tp_dictoffset) {
    PyObject *found = _PyType_Lookup(type, name);
    if (found != NULL && Py_IS_TYPE(found, &PyMethodDescr_Type) &&
        PyObject_TypeCheck(args[0], PyDescr_TYPE(found)) && type->tp_version_tag) {
      PyMethodDef *method = ((PyMethodDescrObject *)found)->d_method;
      Py_ssize_t given = PyVectorcall_NARGS(count) - 1;
      int kind = method->ml_flags & ~METH_COEXIST;
      if (kind == METH_FASTCALL || (kind == METH_O && given == 1) || (kind == METH_NOARGS && !given)) {
        Py_XSETREF(known->name, Py_NewRef(name));
        known->version = type->tp_version_tag;
        known->method = method;
      }
    }
  }
  return PyObject_VectorcallMethod(name, args, count, keywords);
}

static HOT PyObject *call_method(PyObject *name, PyObject *const *args, size_t count,
                                          PyObject *keywords, KnownMethod *known) {
  if (known->name != name || known->version != Py_TYPE(args[0])->tp_version_tag)
    return find_method(name, args, count, keywords, known);
  PyCFunction function = known->method->ml_meth;
  Py_ssize_t given = PyVectorcall_NARGS(count) - 1;
  if (!(known->method->ml_flags & METH_FASTCALL)) return function(args[0], given ? args[1] : NULL);
  typedef PyObject *(*FastFunction)(PyObject *, PyObject *const *, Py_ssize_t);
  return ((FastFunction)(void (*)(void))function)(args[0], args + 1, given);
}
#define CALL_METHOD(name, args, count, keywords) \
  ({ static KnownMethod known; call_method(name, args, count, keywords, &known); })
#define PyObject_VectorcallMethod CALL_METHOD
#else
#define GLOBAL_NAMED CPyDict_GetItem
#define CALL_METHOD PyObject_VectorcallMethod
#endif
