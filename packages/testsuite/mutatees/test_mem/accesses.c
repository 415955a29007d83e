#include <string.h>

#include "accesses.h"

C_LINKAGE void touch_memory(char *base);

char area[512] __attribute__((aligned(64)));

static long logged[64];
static int log_length;

PROBED void log_value(long value) {
  if (log_length < LENGTH(logged)) logged[log_length] = value;
  log_length++;
}

PROBED void count_access(void) { log_length++; }

static void run(void) {
  strcpy(area + 400, "abcdX");
  strcpy(area + 416, "abcdY");
  area[8] = 77;
  touch_memory(area);
  CHECK(area[48] == 1 && area[56] == 77 && area[64] == 77);
}

static void check_count(int count) {
  run();
  CHECK_EQUAL(log_length, count);
}

static void check_log(int holds_sizes, int lacks_untaken) {
  int at = 0;
  run();
  for (int i = 0; i < expected.length; i++) {
    int offset = expected.accesses[i].offset;
    if (lacks_untaken && offset == UNTAKEN_MOVE) continue;
    long value = logged[at++];
    long depth = (long)&at - value;
    if (holds_sizes) CHECK_EQUAL(value, expected.accesses[i].size);
    else if (offset == STACK) CHECK(depth > 0 && depth < 512);
    else if (offset == THREAD) CHECK_EQUAL(value, expected.thread_pointer());
    else CHECK_EQUAL(value - (long)area, offset);
  }
  CHECK_EQUAL(log_length, at);
}

TEST(test_mem_1) { check_count(expected.loads); }
TEST(test_mem_2) { check_count(expected.stores); }
TEST(test_mem_3) { check_count(expected.prefetches); }
TEST(test_mem_4) { check_count(expected.length); }
TEST(test_mem_5) { check_log(0, 0); }
TEST(test_mem_6) { check_log(1, 0); }
TEST(test_mem_7) { check_log(0, 1); }
TEST(test_mem_8) { check_log(1, 1); }
