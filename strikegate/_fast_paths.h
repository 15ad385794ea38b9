/* Quicker ways through mypyc's commonest operations. setup.py includes this after mypyc's runtime
   and before the code that it generates. Each takes the usual case, with the same result, and leaves
   the rest to the original. */
#define ALWAYS_INLINE static inline __attribute__((always_inline))
#define HOT CPy_NOINLINE __attribute__((hot))
#define COLD CPy_NOINLINE __attribute__((cold))

/* Every operation has a branch for an error or a long integer. This moves those out of the way. */
#define MARK_COLD(function) __attribute__((cold)) __typeof__(function) function
MARK_COLD(CPy_AddTraceback);
MARK_COLD(CPy_AttributeError);
MARK_COLD(CPy_CatchError);
MARK_COLD(CPy_Raise);
MARK_COLD(CPy_TypeError);
MARK_COLD(CPy_TypeErrorTraceback);
MARK_COLD(CPyError_OutOfMemory);
MARK_COLD(CPyTagged_DecRef);
MARK_COLD(CPyTagged_IncRef);
MARK_COLD(CPyTagged_IsEq_);

#include "_fast_paths/integers.h"
#include "_fast_paths/objects.h"
#include "_fast_paths/strings.h"
#include "codecs/fix/_field_paths.h"
