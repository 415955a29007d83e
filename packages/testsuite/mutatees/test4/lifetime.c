#include "mutatee.h"

#include <sys/wait.h>
#include <unistd.h>

volatile int last_word, chosen_value;

static int own_status(void) { return getpid() % 100 + 2; }

PROBED void choose(int value) { chosen_value = value; }
PROBED void after_event(void) { NO_TAIL_CALL(); }

static void expect_choice(int value) {
  after_event();
  CHECK_EQUAL(chosen_value, value);
  finish(own_status());
}

static void await_child(pid_t child) {
  int status;
  CHECK_EQUAL(waitpid(child, &status, 0), child);
  CHECK(WIFEXITED(status) && WEXITSTATUS(status) == child % 100 + 2);
}

TEST(test4_1) {
  last_word = 41;
  finish(own_status());
}

TEST(test4_2) {
  pid_t child = fork_mutatee();
  last_word = 1;
  if (child == 0) expect_choice(2);
  await_child(child);
  expect_choice(1);
}

TEST(executed) { expect_choice(3); }

TEST(test4_3) { exec_mutatee("executed"); }

TEST(test4_4) {
  pid_t child = fork_mutatee();
  if (child == 0) exec_mutatee("executed");
  await_child(child);
  expect_choice(1);
}
