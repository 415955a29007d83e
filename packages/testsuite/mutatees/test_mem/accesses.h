#include "mutatee.h"

enum { STACK = -1, THREAD = -2, UNTAKEN_MOVE = 12 };

/* The offset is in the area. */
struct access {
  int offset, size;
};

/* What one machine's touch_memory does. `loads`, `stores` and `prefetches` count instructions. */
struct listing {
  const struct access *accesses;
  int length, loads, stores, prefetches;
  /* Null if no access is at THREAD. */
  void *(*thread_pointer)(void);
};

/* Not every machine's compiler has it. */
static inline void *builtin_thread_pointer(void) { return __builtin_thread_pointer(); }

extern const struct listing expected;
