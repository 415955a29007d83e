#include "loop.h"

#include <poll.h>
#include <sys/signalfd.h>
#include <sys/wait.h>
#include <unistd.h>

#include "events.h"
#include "leaving.h"
#include "steering.h"
#include "stops.h"

namespace {

int signals = -1;
bool isToldToEnd = false;

void review() {
  for (auto next = processes.begin(); next != processes.end();) {
    ProcessRef process = (next++)->second;
    if (process->leavingBy) continueLeaving(*process);
    else if (process->jobStateChanged) reportJobState(*process);
  }
}

int millisecondsUntil(Clock::time_point deadline) {
  auto now = Clock::now();
  for (auto& [id, process] : processes) {
    if (process->leavingBy && *process->leavingBy > now) deadline = std::min(deadline, *process->leavingBy);
  }
  if (deadline == Clock::time_point::max()) return -1;
  return deadline <= now ? 0 : std::chrono::ceil<std::chrono::milliseconds>(deadline - now).count();
}

// Gives whether `client` can be read.
bool serveOnce(int client, Clock::time_point deadline) {
  pollfd sources[] = {{signals, POLLIN, 0}, {client, POLLIN, 0}};
  int ready = poll(sources, std::size(sources), millisecondsUntil(deadline));
  if (sources[0].revents) {
    signalfd_siginfo received[2] = {};
    if (read(signals, received, sizeof received) > 0) {
      isToldToEnd |= received[0].ssi_signo == SIGTERM || received[1].ssi_signo == SIGTERM;
    }
  }
  if (sources[0].revents || ready == 0) serveReady();
  return sources[1].revents;
}

}  // namespace

void startLoop() {
  sigset_t set;
  sigfillset(&set);
  sigprocmask(SIG_SETMASK, &set, nullptr);
  sigemptyset(&set);
  sigaddset(&set, SIGCHLD);
  sigaddset(&set, SIGTERM);
  signals = signalfd(-1, &set, SFD_NONBLOCK);
}

void serveReady() {
  // Collected before any is resumed, or the threads that waitpid looks at first could starve the rest.
  std::vector<std::pair<pid_t, int>> statuses;
  int status;
  for (pid_t tid; (tid = waitpid(-1, &status, __WALL | WNOHANG)) > 0;) statuses.emplace_back(tid, status);
  for (auto [tid, reported] : statuses) handleStatus(tid, reported);
  review();
}

bool serveUntilRequest() {
  review();
  while (!isToldToEnd) {
    if (serveOnce(kClientSocket, Clock::time_point::max())) return true;
  }
  return false;
}

bool serveUntil(const std::function<bool()>& isDone, Clock::duration limit) {
  auto deadline = Clock::now() + limit;
  for (review(); !isDone(); serveOnce(-1, deadline)) {
    if (Clock::now() >= deadline) return false;
  }
  return true;
}
