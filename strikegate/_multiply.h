/* Included ahead of the code that mypyc generates.

   mypyc multiplies through heap integers once either factor is negative or passes 2**30, and every
   scaled price does. This asks the processor whether the product fits, and leaves the rest to mypyc. */
#include <Python.h>

#include "CPy.h"

static inline CPyTagged multiply_in_a_word(CPyTagged left, CPyTagged right) {
  Py_ssize_t product;
  /* A short integer is stored doubled, so halving one factor gives the stored form of the product. */
  if (CPyTagged_CheckShort(left) && CPyTagged_CheckShort(right) &&
      !__builtin_mul_overflow((Py_ssize_t)left, CPyTagged_ShortAsSsize_t(right), &product))
    return (CPyTagged)product;
  return CPyTagged_Multiply(left, right);
}

#define CPyTagged_Multiply multiply_in_a_word
