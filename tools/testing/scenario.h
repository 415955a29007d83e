/* A fixture is a set of scenarios, of which its first argument picks one. */
#define _GNU_SOURCE
#include <errno.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#ifndef LIFE_SECONDS
#define LIFE_SECONDS 100
#endif

#define PROBED __attribute__((noipa))

struct scenario {
  const char *name;
  void (*run)(void);
};

#define SCENARIO(name)                                                                             \
  PROBED void name(void);                                                                          \
  __attribute__((used, section("scenarios"))) static struct scenario name##_entry = {#name, name}; \
  void name(void)

#define SAY(...) (dprintf(STDOUT_FILENO, __VA_ARGS__))

#define CHECK(condition)                                                    \
  do {                                                                      \
    if (condition) break;                                                   \
    SAY("failed: line %d: %s (errno %d)\n", __LINE__, #condition, errno);   \
    _exit(99);                                                              \
  } while (0)

extern struct scenario __start_scenarios[], __stop_scenarios[];
static char **arguments;

static inline void await_input(void) {
  char byte;
  CHECK(read(STDIN_FILENO, &byte, 1) == 1);
}

/* Says that it is ready, and waits to be told to go on. */
static inline void meet(void) {
  SAY("ready\n");
  await_input();
}

static inline pthread_t start_thread(void *(*work)(void *)) {
  pthread_t thread;
  CHECK(pthread_create(&thread, NULL, work, NULL) == 0);
  return thread;
}

static inline int status_of(pid_t child) {
  int status;
  CHECK(waitpid(child, &status, 0) == child);
  return status;
}

/* SIGKILL ends even a stopped process, so none outlives a test that has failed. */
static void limit_life(void) {
  struct sigevent event = {.sigev_notify = SIGEV_SIGNAL, .sigev_signo = SIGKILL};
  struct itimerspec limit = {.it_value.tv_sec = LIFE_SECONDS};
  timer_t timer;
  CHECK(timer_create(CLOCK_MONOTONIC, &event, &timer) == 0 && timer_settime(timer, 0, &limit, NULL) == 0);
}

int main(int argc, char **argv) {
  struct scenario *scenario = __start_scenarios;
  limit_life();
  arguments = argv + 2;
  while (argc > 1 && scenario < __stop_scenarios && strcmp(scenario->name, argv[1]) != 0) scenario++;
  CHECK(argc > 1 && scenario < __stop_scenarios);
  scenario->run();
  return 0;
}
