#include "mutatee.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>

volatile int own_value, requests_served;
static int own_sum;

TEST(endless) {
  for (;;) NO_TAIL_CALL();
}

/* Spins for a while, and exits with the status that it is given. */
TEST(brief) {
  for (int i = 0; i < 1000000; i++) NO_TAIL_CALL();
  finish(atoi(test_arguments[0]));
}

TEST(aborting) {
  struct rlimit no_core = {0, 0};
  setrlimit(RLIMIT_CORE, &no_core);
  abort();
}

PROBED void record_sum(int first, int second) { own_sum = first + second; }
PROBED void before_writing(void) { NO_TAIL_CALL(); }

TEST(test3_3) {
  FILE *file = fopen(test_arguments[0], "w");
  before_writing();
  fprintf(file, "%d %d", own_value, own_sum);
  fclose(file);
}

PROBED int serve_request(void) { return ++requests_served; }
