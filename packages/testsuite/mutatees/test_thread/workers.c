#include "workers.h"

#include <unistd.h>

pthread_t workers[WORKERS];
volatile int workers_released;

void start_workers(void *(*work)(void *)) {
  for (long i = 0; i < WORKERS; i++) CHECK_EQUAL(pthread_create(&workers[i], NULL, work, (void *)i), 0);
}

void join_workers(void) {
  for (int i = 0; i < WORKERS; i++) CHECK_EQUAL(pthread_join(workers[i], NULL), 0);
}

void await_release(void) {
  while (!workers_released) usleep(1000);
}
