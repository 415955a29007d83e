#include "mutatee.h"

#include <string.h>

int passed_global = 31;
int balanced_sum;

PROBED void note_body(void) {
  note("body");
  NO_TAIL_CALL();
}

PROBED void take_nothing(void) { note("callee"); }

PROBED void take_constants(int first, int second, const char *text, void *pointer) {
  CHECK_EQUAL(first, 1);
  CHECK_EQUAL(second, -2);
  CHECK(strcmp(text, "a string, copied") == 0);
  CHECK(pointer == (void *)(size_t)0x11223344d5667788);
  note("callee");
}

PROBED void take_two(int first, int second) {
  note_value(first);
  note_value(second);
}

PROBED void take_five(int a, int b, int c, int d, int e) {
  int values[] = {a, b, c, d, e};
  for (int i = 0; i < LENGTH(values); i++) note_value(values[i]);
}

PROBED int take_ten(int a, int b, int c, int d, int e, int f, int g, int h, int i, int j) {
  int values[] = {a, b, c, d, e, f, g, h, i, j};
  for (int index = 0; index < LENGTH(values); index++) CHECK_EQUAL(values[index], index + 1);
  return a + b + c + d + e + f + g + h + i + j;
}

PROBED int triple(int value) { return value * 3; }

PROBED void pass_ten(void) { CHECK_EQUAL(take_ten(1, 2, 3, 4, 5, 6, 7, 8, 9, 10), 55); }

TEST(test1_1) {
  note_body();
  CHECK_NOTES("callee body");
}

TEST(test1_2) {
  note_body();
  CHECK_NOTES("callee body");
}

TEST(test1_3) {
  note_body();
  CHECK_NOTES("31 32 body");
}

TEST(test1_8) {
  pass_ten();
  CHECK_EQUAL(balanced_sum, 255);
}

TEST(test1_9) {
  pass_ten();
  CHECK_NOTES("91 92 93 94 95");
}

TEST(test1_13) {
  pass_ten();
  CHECK_NOTES("1 2 3 4 5");
  CHECK_EQUAL(triple(-433), -1299);
  CHECK_NOTES("-1299 0");
}
