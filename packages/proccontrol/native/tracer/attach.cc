#include "attach.h"

#include "leaving.h"
#include "loop.h"
#include "settled.h"
#include "steering.h"
#include "trace.h"

namespace {

constexpr std::chrono::seconds kAttachLimit{20};

void seize(const ProcessRef& process, pid_t tid) {
  if (trace(PTRACE_SEIZE, tid, 0, kTraceOptions)) {
    Thread& thread = *addThread(process, tid);
    thread.mayBeLeavingHandler = mayBeLeavingHandler(tid);
    return steer(thread);
  }
  int error = errno;
  // It has ended, or was born to a thread that is traced already and is about to be reported.
  auto status = procfs::status(tid);
  if (error == ESRCH || !status || status->isDead || status->tracer == getpid()) return;
  fail(error, "ptrace was refused");
}

// A listing of threads can miss some while others come and go, but the kernel's count cannot.
bool hasEveryThread(const Process& process) {
  auto leader = procfs::status(process.pid);
  if (!leader || (leader->isDead && leader->threads <= 1)) fail(ESRCH, "it has ended");
  size_t known = leader->isDead && !process.threads.count(process.pid);
  for (auto& [tid, thread] : process.threads) known += !thread->isGuest;
  return hasLiveThread(process) && known == leader->threads;
}

void seizeAll(const ProcessRef& process) {
  auto deadline = Clock::now() + kAttachLimit;
  while (true) {
    // The newest threads come last, and are the likeliest to be still there.
    std::vector<pid_t> tids = procfs::threads(process->pid);
    if (!tids.empty() && !findThread(tids[0])) seize(process, tids[0]);
    for (size_t i = tids.size(); i-- > 1;) {
      if (!findThread(tids[i])) seize(process, tids[i]);
    }
    pauseProcess(*process);
    unpauseProcess(*process);
    if (hasEveryThread(*process)) return;
    if (Clock::now() > deadline) fail(ETIMEDOUT, "its threads come and go too fast");
    serveReady();
  }
}

// The main thread gets index 0, and no index is left out.
void renumber(Process& process) {
  process.freeIndexes.clear();
  process.nextIndex = 0;
  ThreadRef leader = findThread(process.pid);
  if (leader && leader->isLive()) assignIndex(*leader);
  for (auto& [tid, thread] : process.threads) {
    if (thread != leader && thread->isLive()) assignIndex(*thread);
  }
}

}  // namespace

ProcessRef attach(pid_t pid) {
  for (auto& [id, known] : processes) {
    if (known->pid == pid && !known->hasEnded) fail(EBUSY, "it is attached already");
  }
  ProcessRef process = addProcess(pid);
  process->isAttaching = process->isStopped = true;
  try {
    seizeAll(process);
    renumber(*process);
    for (auto& [tid, thread] : process->threads) {
      if (!thread->isLive()) continue;
      if (!process->memory.open(tid)) fail(errno, "its memory cannot be opened");
      break;
    }
  } catch (const Failure& failure) {
    if (failure.code == ETIMEDOUT) startLeaving(*process);
    else leave(*process);
    throw;
  }
  process->isAttaching = false;
  return process;
}

ProcessRef adopt(pid_t pid) {
  if (!trace(PTRACE_SEIZE, pid, 0, kTraceOptions)) fail(errno, "ptrace was refused");
  ProcessRef process = addProcess(pid);
  process->isLaunching = process->isOwned = true;
  process->memory.open(pid);
  addThread(process, pid);
  return process;
}

void awaitLaunch(Process& process) {
  serveUntil([&] { return process.hasEnded || !process.isLaunching; }, kAttachLimit);
  if (process.isLaunching && !process.hasEnded) fail(ETIMEDOUT, "exec does not finish");
  pauseProcess(process);
  unpauseProcess(process);
}
