#include "mutatee.h"

void note_body(void);

volatile int stage;

PROBED void note_stage(const char *position) {
  note(position);
  note_value(stage);
}

PROBED void advance_stage(void) { stage = 2; }

PROBED void advance_stages(void) {
  stage = 1;
  advance_stage();
  stage = 3;
}

TEST(test1_10) {
  note_body();
  CHECK_NOTES("second first third body");
}

TEST(test1_11) {
  advance_stages();
  CHECK_NOTES("entry 0 before 1 after 2 exit 3");
}

TEST(test1_12) {
  note_body();
  stop_self();
  note_body();
  CHECK_NOTES("snippet body body");
}
