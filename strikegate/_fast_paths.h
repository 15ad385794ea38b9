/* Quicker ways through mypyc's commonest operations. setup.py includes this after mypyc's runtime
   and before the code that it generates. Each takes the usual case, with the same result, and leaves
   the rest to the original. */
#define ALWAYS_INLINE static inline __attribute__((always_inline))

#include "_fast_paths/integers.h"
#include "_fast_paths/objects.h"
#include "_fast_paths/strings.h"
#include "codecs/fix/_field_paths.h"
