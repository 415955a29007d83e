#include "mutatee.h"

#include <stdlib.h>
#include <unistd.h>

void evaluate(void);
void note_body(void);
int take_ten(int a, int b, int c, int d, int e, int f, int g, int h, int i, int j);

int loop_results[5] = {0, 1, 50, 1000, 7};
int arm_results[5];
int initialised_global = 42;
int captured[10];

TEST(test1_15) {
  evaluate();
  for (int i = 0; i < LENGTH(loop_results); i++) note_value(loop_results[i]);
  CHECK_NOTES("10 128 0 7 7");
}

TEST(test1_16) {
  evaluate();
  for (int i = 0; i < LENGTH(arm_results); i++) note_value(arm_results[i]);
  CHECK_NOTES("1 2 2 2000 2000");
}

static volatile long hungry_total;

PROBED long hungry(long a, long b) {
  long c = a * b + 3, d = c * a - b, e = d * c + a, f = e * b - d, g = f * e + c, h = g * d - f;
  hungry_total += 1 + 0 * (a + b + c + d + e + f + g + h);
  return a ^ b ^ c ^ d ^ e ^ f ^ g ^ h;
}

PROBED long either_exit(long value) {
  if (value < 0) return -value;
  return value * 7;
}

PROBED double only_exit(double value) { return value / 4; }

TEST(test1_17) {
  CHECK_EQUAL(either_exit(-5), 5);
  CHECK_EQUAL(either_exit(6), 42);
  CHECK(only_exit(10) == 2.5);
  CHECK_EQUAL(hungry_total, 3);
}

TEST(test1_18) { CHECK_EQUAL(initialised_global, 17); }

TEST(test1_19) {
  stop_self();
  CHECK_NOTES("now");
  stop_self();
  CHECK_NOTES("soon");
}

PROBED void call_middle(void) {
  note("middle");
  NO_TAIL_CALL();
}

TEST(test1_31) {
  note_body();
  CHECK_NOTES("middle body");
}

TEST(test1_32) {
  note_body();
  CHECK_NOTES("entry middle exit body");
}

PROBED void call_ten_and_libc(void) {
  CHECK_EQUAL(take_ten(1, 2, 3, 4, 5, 6, 7, 8, 9, 10), 55);
  if (getppid() == getpid()) unsetenv("NEVER");
  NO_TAIL_CALL();
}

TEST(test1_36) {
  call_ten_and_libc();
  for (int i = 0; i < LENGTH(captured); i++) CHECK_EQUAL(captured[i], i + 1);
}

PROBED void target_one(void) {}
PROBED void target_two(void) { NO_TAIL_CALL(); }
PROBED void target_three(void) { NO_TAIL_CALL(); }

static void (*const targets[])(void) = {target_one, target_two, target_three};
void *monitored_site;

PROBED void monitor(void *target, void *site) {
  CHECK(site == monitored_site);
  for (int i = 0; i < LENGTH(targets); i++)
    if (target == (void *)targets[i]) note_value(i);
}

PROBED void dispatch(void (*target)(void)) {
  evaluate();
  target();
  NO_TAIL_CALL();
}

TEST(test1_40) {
  for (int i = 0; i < LENGTH(targets); i++) dispatch(targets[i]);
  CHECK_NOTES("0 1 2");
}

int one_line_number = __LINE__; PROBED int one_line(int value) { return value + one_line_number; }
