#include <stdlib.h>

#include "mutatee.h"

PROBED long relocated_step(long x) {
  switch (x % 6) {
  case 0: return x / 2;
  case 1: return x * 3;
  case 2: return x - 7;
  case 3: return -x;
  case 4: return x << 2;
  default: return x ^ 9;
  }
}

PROBED long relocated_sum(long count) { return count == 0 ? 0 : relocated_step(count) + relocated_sum(count - 1); }

static int descending(const void *left, const void *right) { return *(const int *)right - *(const int *)left; }

TEST(test_reloc) {
  int numbers[] = {3, 9, 4, 1};
  qsort(numbers, LENGTH(numbers), sizeof numbers[0], descending);
  CHECK_EQUAL(numbers[0] * 1000 + numbers[1] * 100 + numbers[2] * 10 + numbers[3], 9431);
  CHECK_EQUAL(relocated_sum(6), 3 - 5 - 3 + 16 + 12 + 3);
}
