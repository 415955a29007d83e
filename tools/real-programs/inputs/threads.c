/* Several threads, each in much of libc, and one that is cancelled. */
#define _GNU_SOURCE
#include <pthread.h>
#include <regex.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#define THREADS 4
#define WORDS 2000

static int compare(const void *left, const void *right) { return strcmp(*(char **)left, *(char **)right); }

static void *work(void *seed) {
  char *words[WORDS], date[64], *summary;
  regex_t pattern;
  long matches = 0;
  struct tm parts;
  regcomp(&pattern, "^[0-9]*7\\.[0-4]", REG_EXTENDED | REG_NOSUB);
  for (long word = 0; word < WORDS; word++)
    if (asprintf(&words[word], "%.3f-%*lx", (word * 7919 + (long)seed) % 1009 / 7.0, (int)word % 300, word) < 0) abort();
  qsort(words, WORDS, sizeof *words, compare);
  for (long word = 0; word < WORDS; word++) {
    matches += (regexec(&pattern, words[word], 0, NULL, 0) == 0) + (long)strtod(words[word], NULL);
    memmove(words[word], words[word] + 1, strlen(words[word]));
    matches += strspn(words[word], "0123456789") + (strstr(words[word], "  a") != NULL);
    free(words[word]);
  }
  strftime(date, sizeof date, "%c", gmtime_r(&(time_t){matches * 1000}, &parts));
  return asprintf(&summary, "%ld %s", matches, date) < 0 ? NULL : summary;
}

static void *wait_for_ever(void *unused) {
  for (;;) pause();
  return unused;
}

int main(void) {
  pthread_t threads[THREADS], idle;
  void *result;
  pthread_create(&idle, NULL, wait_for_ever, NULL);
  for (long thread = 0; thread < THREADS; thread++) pthread_create(&threads[thread], NULL, work, (void *)thread);
  for (int thread = 0; thread < THREADS; thread++) {
    pthread_join(threads[thread], &result);
    puts(result);
  }
  pthread_cancel(idle);
  pthread_join(idle, &result);
  printf("%d %d\n", result == PTHREAD_CANCELED, system("exit 3"));
  return 0;
}
