/* What every mutatee source includes. The C sources are compiled as C and as C++. */
#ifndef MUTATEE_H
#define MUTATEE_H

#include <sys/types.h>

#ifdef __cplusplus
#define C_LINKAGE extern "C"
#else
#define C_LINKAGE extern
#endif

/* A function that a mutator touches: callers may assume nothing about it, however they are optimised. */
#ifdef __clang__
#define PROBED __attribute__((noinline, weak))
#else
#define PROBED __attribute__((noipa))
#endif

/* A function that takes its first argument in a register, even on IA-32. */
#ifdef __i386__
#define IN_REGISTERS __attribute__((regparm(1)))
#else
#define IN_REGISTERS
#endif

/* After a function's last call, keeps that call from becoming a jump. */
#define NO_TAIL_CALL() __asm__ volatile("" ::: "memory")

/* Keeps a local in memory, where it has to be read again after every call. */
#define IN_MEMORY(variable) __asm__ volatile("" : : "r"(&(variable)) : "memory")

#define LENGTH(array) ((int)(sizeof(array) / sizeof((array)[0])))

struct scenario {
  const char *name;
  void (*run)(void);
};

/* The mutatee's side of a test: TEST(test1_1) { ... } defines the function test1_1_mutatee. */
#define TEST(name)                                                                                 \
  PROBED void name##_mutatee(void);                                                                \
  __attribute__((used, section("scenarios"))) static struct scenario name##_scenario = {           \
      #name, name##_mutatee};                                                                      \
  void name##_mutatee(void)

/* A failed check is reported and the mutatee goes on. Any thread may check. */
#define CHECK(condition) check_true(!!(condition), #condition, __FILE__, __LINE__)
#define CHECK_EQUAL(actual, expected)                                                              \
  check_equal((long long)(actual), (long long)(expected), #actual, __FILE__, __LINE__)

/* Compares the notes taken since the last such check, joined by spaces. */
#define CHECK_NOTES(expected) check_notes(expected, __FILE__, __LINE__)

C_LINKAGE void check_true(int holds, const char *text, const char *file, int line);
C_LINKAGE void check_equal(long long actual, long long expected, const char *text, const char *file,
                           int line);
C_LINKAGE void check_notes(const char *expected, const char *file, int line);

/* Record that something happened, for CHECK_NOTES. Snippets call these too. One thread at a time. */
C_LINKAGE void note(const char *word);
C_LINKAGE void note_value(long value);

/* Stops with SIGSTOP until the mutator continues the process. */
C_LINKAGE void stop_self(void);

/* fork(), with the child under the same time limit and known to the driver. */
C_LINKAGE pid_t fork_mutatee(void);

/* Executes this program again, to run another TEST. */
C_LINKAGE void exec_mutatee(const char *scenario);

/* Gives the verdict and exits, as returning from the TEST does with status zero. */
C_LINKAGE __attribute__((noreturn)) void finish(int status);

/* What the mutator passed as `args`. */
C_LINKAGE char **test_arguments;

#endif
