#include "workers.h"

#define DEPTH 3

static pthread_barrier_t all_inside;
static __thread int probe_calls, is_inside;

PROBED void probe_helper(void) { CHECK_EQUAL(is_inside, 1); }

/* Every thread is in here at once, so a guard that they shared would keep all but one out. */
PROBED void probe(void) {
  CHECK_EQUAL(is_inside++, 0);
  probe_calls++;
  pthread_barrier_wait(&all_inside);
  probe_helper();
  is_inside--;
}

PROBED void recurse(int depth) {
  if (depth > 1) recurse(depth - 1);
  NO_TAIL_CALL();
}

static void *descend(void *unused) {
  recurse(DEPTH);
  CHECK_EQUAL(probe_calls, DEPTH);
  return unused;
}

TEST(test_thread_7) {
  pthread_barrier_init(&all_inside, NULL, WORKERS);
  start_workers(descend);
  join_workers();
}
