#include "mutatee.h"

PROBED void evaluate(void) {}

int total;

TEST(test_snip_remove) {
  evaluate();
  CHECK_EQUAL(total, 20);
}

PROBED void take_seven(int a, int b, int c, int d, int e, int f, int g) {
  int values[] = {a, b, c, d, e, f, g};
  for (int i = 0; i < LENGTH(values); i++) note_value(values[i]);
}

TEST(amd64_7_arg_call) {
  evaluate();
  CHECK_NOTES("1 2 3 4 5 6 7");
}

#define EIGHT_LONGS long a, long b, long c, long d, long e, long f, long g, long h
#define DIGITS (((((((a * 10 + b) * 10 + c) * 10 + d) * 10 + e) * 10 + f) * 10 + g) * 10 + h)

PROBED long digits_at_site(EIGHT_LONGS) { return DIGITS; }
PROBED long digits_at_entry(EIGHT_LONGS) { return DIGITS; }
PROBED long changed_at_site(void) { return 1; }
PROBED long long changed_at_exit(void) { return 2; }

TEST(test_write_param) {
  CHECK_EQUAL(digits_at_site(0, 0, 0, 0, 0, 0, 0, 0), 12345678);
  CHECK_EQUAL(digits_at_entry(0, 0, 0, 0, 0, 0, 0, 0), 12345678);
  CHECK_EQUAL(changed_at_site(), -10);
  CHECK_EQUAL(changed_at_exit(), 0x200000000);
}

TEST(snip_change_shlib_var) {
  evaluate();
  CHECK_EQUAL(total, 1);
}

long long copied_long;
int *copied_pointer;
float copied_float;
char copied_chars[3] = {1, 2, 3};
short copied_shorts[3] = {4, 5, 6};

TEST(snip_ref_shlib_var) {
  evaluate();
  CHECK_EQUAL(total, 5);
  CHECK_EQUAL(copied_long, 0x123456789a);
  CHECK(copied_pointer && *copied_pointer == 5);
  CHECK(copied_float == 5.5f);
  for (int i = 0; i < 3; i++) note_value(copied_chars[i]), note_value(copied_shorts[i]);
  CHECK_NOTES("1 4 120 -300 3 6");
}

TEST(test_goto) {
  evaluate();
  CHECK_NOTES("0 1 2 done");
}

PROBED int scale(int value) { return value * 2; }
PROBED int scale_more(int value) { return value * 100; }

TEST(test_func_jump) {
  CHECK_EQUAL(scale(3), 6);
  CHECK_EQUAL(scale(-3), -300);
}

PROBED int through_pointer(int (*function)(int)) { return function(1) + 1; }

TEST(test_addresses) { CHECK_EQUAL(through_pointer(scale), 3); }

TEST(test_stop_thread) {
  for (int i = 1; i <= 3; i++) note_value(scale(i) + total);
  CHECK_NOTES("3 6 9");
}

PROBED void store_total(int value) { total = value; }

int spare_total;

TEST(test_replace_code) {
  store_total(9);
  CHECK_EQUAL(total, 0);
  CHECK_NOTES("instead");
}

TEST(test_insn_override) {
  store_total(9);
  CHECK_EQUAL(total, 0);
  CHECK_EQUAL(spare_total, 9);
}

TEST(test_mutations_active) {
  for (int round = 0; round < 3; round++) {
    note_value(scale(1));
    if (round < 2) stop_self();
  }
  CHECK_NOTES("snippet 100 2 snippet 100");
}

PROBED int original_scale(int value) { return -value; }
PROBED int wrapper(int value) { return original_scale(value + 1) + 1000; }

TEST(test_wrap_function) {
  CHECK_EQUAL(scale(4), 1010);
  stop_self();
  CHECK_EQUAL(scale(4), 8);
}

PROBED long always_two(void) { return 2; }

TEST(test_revert) {
  CHECK_EQUAL(scale(1), 100);
  CHECK_EQUAL(changed_at_site(), 2);
  stop_self();
  CHECK_EQUAL(scale(1), 2);
}

TEST(test_insertion_set) {
  scale(1);
  evaluate();
  CHECK_NOTES("kept");
}

PROBED IN_REGISTERS int twice(int value) { return value * 2; }

TEST(test_register) { CHECK_EQUAL(twice(1), 42); }

TEST(idle) {}
