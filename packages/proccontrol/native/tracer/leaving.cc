#include "leaving.h"

#include "calls.h"
#include "fittings.h"
#include "loop.h"
#include "reentry.h"
#include "steering.h"
#include "trace.h"
#include "writes.h"

namespace {

// A call that is cut short may leave a lock taken, so it gets this long to finish, with all threads running.
constexpr std::chrono::seconds kCallGrace{2};
constexpr std::chrono::seconds kLeaveLimit{12};

}  // namespace

void startLeaving(Process& process) {
  if (!process.leavingBy) process.leavingBy = Clock::now() + kCallGrace;
}

void continueLeaving(Process& process) {
  steerAll(process);
  if (!isStill(process) || (process.isKilled && !process.hasEnded)) return;
  for (auto& [tid, thread] : process.threads) {
    while (thread->call() && thread->state == State::Stopped) abortCall(*thread);
  }
  if (!isStill(process)) return;

  removeFittings(process);
  for (ThreadRef& thread : threadsOf(process)) {
    cutWriteShort(*thread);
    trace(PTRACE_DETACH, thread->tid, 0, reenterNow(*thread, thread->signal ? thread->signal->si_signo : 0));
    removeThread(*thread);
  }
  processes.erase(process.id);
}

bool leave(Process& process) {
  startLeaving(process);
  return serveUntil([&] { return !processes.count(process.id); }, kLeaveLimit);
}

void killProcess(Process& process) {
  if (process.hasEnded) return;
  kill(process.pid, SIGKILL);
  process.isKilled = true;
  for (auto& [tid, thread] : process.threads) {
    if (thread->isLive()) thread->state = State::Running;
  }
}

void leaveAll() {
  for (auto& [id, process] : processes) {
    if (process->isOwned && !process->leavingBy) killProcess(*process);
    startLeaving(*process);
  }
}
