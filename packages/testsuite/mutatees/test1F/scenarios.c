#include "mutatee.h"

void body_(void), show_results_(void), pass_ten_(void), stages_(void), three_calls_(void), nest_(int *);

#define SCENARIO(name, steps, notes)                                                               \
  TEST(name) {                                                                                     \
    steps;                                                                                         \
    CHECK_NOTES(notes);                                                                            \
  }

static int three = 3;

SCENARIO(idle, , "")
SCENARIO(test1_1F, body_(), "-1 1 2")
SCENARIO(test1_2F, body_(), "7 10 5 1 2")
SCENARIO(test1_3F, body_(), "2 32 1 2")
SCENARIO(test1_4F, body_(), "43 2")
SCENARIO(test1_5F, body_(), "1 52")
SCENARIO(test1_6F, show_results_(), "62 -36 -134 22")
SCENARIO(test1_7F, body_(), "0 3 4 7 1 2")
SCENARIO(test1_8F, (pass_ten_(), body_()), "385 255 2")
SCENARIO(test1_9F, pass_ten_(), "54321 385")
SCENARIO(test1_10F, body_(), "20 10 30 1 2")
SCENARIO(test1_11F, (stages_(), body_()), "1 10 -1 10 30 30 2")
SCENARIO(test1_12F, (body_(), stop_self(), body_()), "-1 1 2 1 2")
SCENARIO(test1_13F, pass_ten_(), "54321 385 385")
SCENARIO(test1_14F, three_calls_(), "-1 1")
SCENARIO(test1_16F, body_(), "5 8")
SCENARIO(test1_17F, pass_ten_(), "54321 385")
SCENARIO(test1_18F, body_(), "1 17")
SCENARIO(test1_19F, (stop_self(), note("then"), stop_self()), "-1 then 19")
SCENARIO(test1_20F, (nest_(&three), show_results_()), "117 0 0 0")
SCENARIO(test1_25F, show_results_(), "2 -2 2 0")
SCENARIO(test1_31F, body_(), "-1 1 2")
SCENARIO(test1_32F, body_(), "31 -1 1 2")
SCENARIO(test1_36F, pass_ten_(), "1 2 3 4 5 6 7 8 9 10 385")
