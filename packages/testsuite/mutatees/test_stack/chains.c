#include "mutatee.h"

#include <signal.h>
#include <stddef.h>
#include <sys/time.h>

PROBED void halt(void) {
  stop_self();
  NO_TAIL_CALL();
}

PROBED void inner(void (*action)(void)) {
  action();
  NO_TAIL_CALL();
}

PROBED void middle(void (*action)(void)) {
  inner(action);
  NO_TAIL_CALL();
}

PROBED void outer(void (*action)(void)) {
  middle(action);
  NO_TAIL_CALL();
}

#define THROUGH_CHAIN(action) \
  outer(action);              \
  NO_TAIL_CALL()

TEST(test_stack_1) { THROUGH_CHAIN(halt); }

static volatile sig_atomic_t is_spinning, has_rung, handler_halts;

PROBED void on_timer(int number) {
  (void)number;
  if (handler_halts) halt();
  has_rung = 1;
}

/* Until the loop is reached, the signal only starts the timer again. */
static void start_timer(void) {
  struct itimerval soon = {{0, 0}, {0, 1000}};
  setitimer(ITIMER_REAL, &soon, NULL);
}

PROBED void spin(void) {
  is_spinning = 1;
  while (!has_rung) NO_TAIL_CALL();
}

static void on_early_timer(int number) {
  if (is_spinning) signal(number, on_timer);
  start_timer();
}

static void arm(void) {
  signal(SIGALRM, on_early_timer);
  start_timer();
}

TEST(test_stack_2) {
  handler_halts = 1;
  arm();
  THROUGH_CHAIN(spin);
}

PROBED void callee(void) { NO_TAIL_CALL(); }

PROBED void instrumented(void) {
  callee();
  NO_TAIL_CALL();
}

TEST(test_stack_3) { THROUGH_CHAIN(instrumented); }

TEST(test_stack_4) {
  arm();
  THROUGH_CHAIN(spin);
}
