/*
 * usage: MUTATEE create|attach SECONDS TEST [ARGUMENT...]
 *
 * The driver reads these lines from standard output:
 *   started PID    this process is past its start-up
 *   failed: TEXT   a check failed
 *   passed PID     this process reached its end with every check true
 */
#include "mutatee.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

extern struct scenario __start_scenarios[], __stop_scenarios[];

volatile int mutator_attached;
char **test_arguments;

static char *program;
static char *time_limit;
static volatile int any_check_failed;
static char notes[4096];

void check_true(int holds, const char *text, const char *file, int line) {
  if (holds) return;
  any_check_failed = 1;
  dprintf(STDOUT_FILENO, "failed: %s:%d: %s\n", file, line, text);
}

void check_equal(long long actual, long long expected, const char *text, const char *file, int line) {
  if (actual == expected) return;
  any_check_failed = 1;
  dprintf(STDOUT_FILENO, "failed: %s:%d: %s is %lld, not %lld\n", file, line, text, actual, expected);
}

void check_notes(const char *expected, const char *file, int line) {
  if (strcmp(notes, expected) != 0) {
    any_check_failed = 1;
    dprintf(STDOUT_FILENO, "failed: %s:%d: noted \"%s\", not \"%s\"\n", file, line, notes, expected);
  }
  notes[0] = '\0';
}

PROBED void note(const char *word) {
  size_t used = strlen(notes);
  snprintf(notes + used, sizeof notes - used, "%s%s", used ? " " : "", word);
}

PROBED void note_value(long value) {
  char word[24];
  snprintf(word, sizeof word, "%ld", value);
  note(word);
}

PROBED void stop_self(void) {
  raise(SIGSTOP);
  NO_TAIL_CALL();
}

/* SIGKILL ends even a stopped process, so no mutatee outlives its limit, whatever becomes of the driver. */
static void start_clock(void) {
  struct sigevent event;
  struct itimerspec limit;
  timer_t timer;
  memset(&event, 0, sizeof event);
  memset(&limit, 0, sizeof limit);
  event.sigev_notify = SIGEV_SIGNAL;
  event.sigev_signo = SIGKILL;
  limit.it_value.tv_sec = atoi(time_limit);
  CHECK(timer_create(CLOCK_MONOTONIC, &event, &timer) == 0 && timer_settime(timer, 0, &limit, NULL) == 0);
  dprintf(STDOUT_FILENO, "started %d\n", (int)getpid());
}

pid_t fork_mutatee(void) {
  pid_t child = fork();
  CHECK(child >= 0);
  if (child == 0) start_clock();
  return child;
}

void exec_mutatee(const char *scenario) {
  execl(program, program, "create", time_limit, scenario, (char *)NULL);
  CHECK(!"exec failed");
}

void finish(int status) {
  if (any_check_failed) exit(EXIT_FAILURE);
  dprintf(STDOUT_FILENO, "passed %d\n", (int)getpid());
  exit(status);
}

int main(int argc, char **argv) {
  if (argc < 4) {
    fprintf(stderr, "usage: %s create|attach SECONDS TEST [ARGUMENT...]\n", argv[0]);
    return EXIT_FAILURE;
  }
  program = argv[0];
  time_limit = argv[2];
  test_arguments = argv + 4;
  start_clock();
  if (strcmp(argv[1], "attach") == 0)
    while (!mutator_attached) usleep(1000);

  for (struct scenario *scenario = __start_scenarios; scenario < __stop_scenarios; scenario++) {
    if (strcmp(scenario->name, argv[3]) != 0) continue;
    scenario->run();
    finish(EXIT_SUCCESS);
  }
  dprintf(STDOUT_FILENO, "failed: this mutatee has no TEST(%s)\n", argv[3]);
  return EXIT_FAILURE;
}
