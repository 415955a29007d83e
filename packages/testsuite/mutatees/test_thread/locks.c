#include <bpatch.h>
#include <sched.h>

#include "workers.h"

#define ROUNDS 10

static DECLARE_DYNINST_LOCK(shared_lock);
static volatile int entries;

static void *contend(void *unused) {
  for (int round = 0; round < ROUNDS; round++) {
    CHECK_EQUAL(dyninst_lock(&shared_lock), 0);
    int before = entries;
    sched_yield();
    entries = before + 1;
    dyninst_unlock(&shared_lock);
  }
  return unused;
}

static void *abandon(void *unused) {
  CHECK_EQUAL(dyninst_lock(&shared_lock), 0);
  CHECK_EQUAL(dyninst_lock(&shared_lock), DYNINST_DEAD_LOCK);
  return unused;
}

TEST(test_thread_1) {
  start_workers(contend);
  join_workers();
  CHECK_EQUAL(entries, WORKERS * ROUNDS);

  pthread_create(&workers[0], NULL, abandon, NULL);
  pthread_join(workers[0], NULL);
  CHECK_EQUAL(dyninst_lock(&shared_lock), DYNINST_LIVE_LOCK);
  dyninst_free_lock(&shared_lock);
}

PROBED void send_step(long step) {
  uint64_t message[] = {(uint64_t)step, (uint64_t)pthread_self()};
  CHECK_EQUAL(DYNINSTuserMessage(message, sizeof message), 0);
}

PROBED void create_lock(dyninst_lock_t *lock) { dyninst_init_lock(lock); }
PROBED void take_lock(dyninst_lock_t *lock) { CHECK_EQUAL(dyninst_lock(lock), 0); }
PROBED void release_lock(dyninst_lock_t *lock) { dyninst_unlock(lock); }
PROBED void destroy_lock(dyninst_lock_t *lock) { dyninst_free_lock(lock); }

static void *use_own_lock(void *unused) {
  dyninst_lock_t lock;
  create_lock(&lock);
  take_lock(&lock);
  release_lock(&lock);
  destroy_lock(&lock);
  return unused;
}

TEST(test_thread_5) {
  start_workers(use_own_lock);
  join_workers();
}
