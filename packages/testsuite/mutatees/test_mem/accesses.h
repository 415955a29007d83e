#include "mutatee.h"

enum { STACK = -1, THREAD = -2, UNTAKEN_MOVE = 12 };

/* The offset is in the area. */
struct access {
  int offset, size;
};

/* What one machine's touch_memory does. The last three count instructions. */
struct listing {
  const struct access *accesses;
  int length, loads, stores, prefetches;
};

extern const struct listing expected;
