/* The programs that the stress runs work on. Each checks its own results, and ends when its input does. */
#include <dlfcn.h>
#include <poll.h>

volatile long rounds, hits;
static volatile int is_over;

PROBED long mix(long seed) {
  long sum = 0;
  for (int i = 0; i < 8; i++) sum += (seed & 1 << i) ? seed * i : i;
  return sum;
}

PROBED long helper(long value) { return value + 1; }

static long expected_mix(long seed) {
  long sum = 0;
  for (int i = 7; i >= 0; i--) sum += i * (seed >> i & 1 ? seed : 1);
  return sum;
}

/* It yields now and then, or eight of it would leave a small machine no time for the mutator. */
static void *compute(void *unused) {
  for (long seed = 0; !is_over; seed++) {
    CHECK(mix(seed) == expected_mix(seed));
    if (seed % 256 == 0) __atomic_add_fetch(&rounds, 1, __ATOMIC_RELAXED), sched_yield();
  }
  return unused;
}

static volatile sig_atomic_t signals_handled;
static void count_signal(int number) { signals_handled += number == SIGUSR1; }

static void *compute_once(void *unused) {
  CHECK(mix(5) == expected_mix(5));
  return unused;
}

/* All that a tracer has a hand in: signals, threads, children, libraries and sleep. */
static void *live_a_little(void *unused) {
  for (int sent = 1; !is_over; sent++) {
    raise(SIGUSR1);
    CHECK(signals_handled == sent);
    pthread_join(start_thread(compute_once), NULL);
    pid_t child = fork();
    if (child == 0) _exit(mix(3) != expected_mix(3));
    CHECK(status_of(child) == 0);
    void *library = dlopen("libm.so.6", RTLD_NOW);
    CHECK(library && dlclose(library) == 0);
    CHECK(poll(NULL, 0, 2) == 0);
  }
  return unused;
}

static void run_threads(int computers, void *(*extra)(void *)) {
  pthread_t threads[computers + 1];
  char byte;
  for (int i = 0; i < computers; i++) threads[i] = start_thread(compute);
  threads[computers] = start_thread(extra);
  SAY("ready\n");
  CHECK(read(STDIN_FILENO, &byte, 1) >= 0);
  is_over = 1;
  for (int i = 0; i <= computers; i++) pthread_join(threads[i], NULL);
  SAY("unharmed\n");
}

SCENARIO(computing) { run_threads(7, compute); }

SCENARIO(living) {
  signal(SIGUSR1, count_signal);
  run_threads(1, live_a_little);
}

SCENARIO(procession) {
  for (int left = atoi(arguments[0]); left > 0; left--) pthread_join(start_thread(compute_once), NULL);
}
