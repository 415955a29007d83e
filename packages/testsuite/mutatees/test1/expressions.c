#include "mutatee.h"

int assigned_twice = 41;
long long arithmetic_result;
int results_checked;

PROBED void evaluate(void) {}

/* The mutator's cases, worked out by the compiler. */
static const long long expected_results[] = {
    60 + 2,
    64 - 100,
    -67 * 3,
    553 / 25,
    -7 / 2,
    3,
    0x5a ^ 0x0f,
    1000000000 + 1100000000,
    1 + 0x123456789abcLL,
    3000000019LL * -2000000011LL,
    -9000000000001LL / 7,
    -9000000000001LL / 1024,
    (long long)(-5ULL / 7),
    (long long)(-5ULL / 1024),
    -2000000001L / 7,
    (long long)(4000000001UL / 7),
};

PROBED void check_arithmetic(int index) {
  CHECK_EQUAL(arithmetic_result, expected_results[index]);
  results_checked++;
}

TEST(test1_4) {
  evaluate();
  CHECK_EQUAL(assigned_twice, 43);
}

TEST(test1_5) {
  evaluate();
  CHECK_NOTES("0 1 2 3 4 5 6 7 8 9 true");
}

TEST(test1_6) {
  evaluate();
  CHECK_EQUAL(results_checked, 3 * LENGTH(expected_results));
}

TEST(test1_7) {
  evaluate();
  CHECK_NOTES("lt eq gt le ne ge and or lt eq gt le ne ge and or");
}
