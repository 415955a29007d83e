/* Each side of a fork checks `total` against the argument for it: the parent's first, then the child's. */
#include "mutatee.h"

#include <stdlib.h>
#include <sys/wait.h>

volatile int total;

PROBED void after_fork(void) { NO_TAIL_CALL(); }

static void check_total(pid_t child) {
  after_fork();
  CHECK_EQUAL(total, atoi(test_arguments[child == 0]));
}

TEST(fork_and_check) { check_total(fork_mutatee()); }

volatile int may_go_on;

static pid_t fork_and_spin(void) {
  pid_t child = fork_mutatee();
  while (!may_go_on) NO_TAIL_CALL();
  check_total(child);
  return child;
}

TEST(test_fork_10) { fork_and_spin(); }

TEST(test_fork_14) {
  pid_t child = fork_and_spin();
  int status;
  if (child == 0) return;
  CHECK_EQUAL(wait(&status), child);
  CHECK_EQUAL(status, 0);
}
