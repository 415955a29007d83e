#include "workers.h"

PROBED void *waiting_worker(void *unused) {
  await_release();
  return unused;
}

PROBED void *brief_worker(void *unused) { return unused; }

TEST(held_workers) {
  start_workers(waiting_worker);
  join_workers();
  stop_self();
}

TEST(test_thread_3) {
  start_workers(brief_worker);
  join_workers();
  stop_self();
}

TEST(test_thread_6) {
  start_workers(waiting_worker);
  stop_self();
  join_workers();
}

static __thread long own_number = -1;
static volatile int visits[WORKERS];

PROBED void visit(long number, pthread_t id) {
  CHECK_EQUAL(own_number, number);
  CHECK(pthread_equal(pthread_self(), id));
  visits[number]++;
}

static pthread_barrier_t all_numbered;

static void *numbered_worker(void *number) {
  own_number = (long)number;
  pthread_barrier_wait(&all_numbered);
  await_release();
  return NULL;
}

TEST(test_thread_8) {
  pthread_barrier_init(&all_numbered, NULL, WORKERS + 1);
  start_workers(numbered_worker);
  pthread_barrier_wait(&all_numbered);
  stop_self();
  join_workers();
  for (int i = 0; i < WORKERS; i++) CHECK_EQUAL(visits[i], 2);
}
