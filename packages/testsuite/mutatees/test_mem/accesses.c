#include <string.h>

#include "mutatee.h"

C_LINKAGE void touch_memory(char *base);

char area[512] __attribute__((aligned(64)));

enum { STACK = -1, THREAD = -2, UNTAKEN_MOVE = 12 };

/* Each access of touch_memory: its offset in the area, and its size. */
static const struct {
  int offset, size;
} accesses[] = {
    {STACK, 8}, {0, 4},    {8, 8},     {28, 2},  {40, 1},  {48, 4},   {56, 8},
    {8, 8},     {STACK, 8}, {64, 8},   {STACK, 8}, {80, 10}, {96, 8},  {112, 16},
    {129, 16},  {192, 0},  {256, 0},   {4, 4},   {UNTAKEN_MOVE, 4},   {THREAD, 8},
    {320, 8},   {0, 8},    {328, 20},  {400, 5}, {416, 5}, {STACK, 8}, {STACK, 8},
};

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

static void check_count(int expected) {
  run();
  CHECK_EQUAL(log_length, expected);
}

static void check_log(int holds_sizes, int lacks_untaken) {
  int at = 0;
  run();
  for (int i = 0; i < LENGTH(accesses); i++) {
    int offset = accesses[i].offset;
    if (lacks_untaken && offset == UNTAKEN_MOVE) continue;
    long value = logged[at++];
    long depth = (long)&at - value;
    if (holds_sizes) CHECK_EQUAL(value, accesses[i].size);
    else if (offset == STACK) CHECK(depth > 0 && depth < 512);
    else if (offset == THREAD) CHECK_EQUAL(value, __builtin_thread_pointer());
    else CHECK_EQUAL(value - (long)area, offset);
  }
  CHECK_EQUAL(log_length, at);
}

TEST(test_mem_1) { check_count(16); }
TEST(test_mem_2) { check_count(10); }
TEST(test_mem_3) { check_count(2); }
TEST(test_mem_4) { check_count(LENGTH(accesses)); }
TEST(test_mem_5) { check_log(0, 0); }
TEST(test_mem_6) { check_log(1, 0); }
TEST(test_mem_7) { check_log(0, 1); }
TEST(test_mem_8) { check_log(1, 1); }
