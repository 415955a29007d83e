#include "mutatee.h"

PROBED void red(void) { note("red"); }
PROBED void green(void) { note("green"); }
PROBED void blue(void) { note("blue"); }
PROBED void direct(void) { NO_TAIL_CALL(); }

void (*volatile colours[])(void) = {red, green, blue};

PROBED void dispatch(int first) {
  colours[first]();
  direct();
  colours[(first + 1) % 3]();
  direct();
  colours[(first + 2) % 3]();
  NO_TAIL_CALL();
}

TEST(test_callback_1) {
  dispatch(0);
  dispatch(2);
  stop_self();
  dispatch(1);
  CHECK_NOTES("red green blue blue red green green blue red");
}

volatile int rounds = 5;

PROBED void each_round(int round) { IN_MEMORY(round); }

PROBED void reported(void) {
  for (int round = 0; round < rounds; round++) each_round(round);
  NO_TAIL_CALL();
}

TEST(test_callback_2) {
  reported();
  stop_self();
  reported();
}
