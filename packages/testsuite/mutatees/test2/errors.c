#include "mutatee.h"

#include <signal.h>
#include <stdio.h>
#include <sys/prctl.h>

TEST(test2_4) {
  sigset_t release;
  int received;
  sigemptyset(&release);
  sigaddset(&release, SIGUSR1);
  sigprocmask(SIG_BLOCK, &release, NULL);
  CHECK_EQUAL(prctl(PR_SET_DUMPABLE, 0), 0);
  puts("untraceable");
  fflush(stdout);
  CHECK_EQUAL(sigwait(&release, &received), 0);
}

TEST(nothing) {}
