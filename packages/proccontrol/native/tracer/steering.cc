#include "steering.h"

#include "events.h"
#include "loop.h"
#include "reentry.h"
#include "trace.h"

namespace {

// Only a thread in an uninterruptible sleep, or one whose vfork child hangs, takes more than an instant.
constexpr std::chrono::seconds kStopLimit{10};

void resume(Thread& thread) {
  if (thread.jobSignal && !thread.call() && !thread.signal && !thread.isExiting) {
    trace(PTRACE_LISTEN, thread.tid);
    thread.state = State::Listening;
    return;
  }
  proceed(thread, thread.signal ? thread.signal->si_signo : 0);
  thread.signal.reset();
}

[[noreturn]] void failToStop(pid_t tid) {
  fail(ETIMEDOUT, "thread " + std::to_string(tid) + " does not stop: it is in an uninterruptible wait");
}

// With no live thread, either the last one is held at its exit or the end is about to be reported.
bool isAboutToEnd(const Process& process) {
  if (process.isAttaching || hasLiveThread(process)) return false;
  for (auto& [tid, thread] : process.threads) {
    if (thread->state == State::Stopped) return false;
  }
  return true;
}

}  // namespace

void interrupt(Thread& thread) {
  trace(PTRACE_INTERRUPT, thread.tid);
  thread.isInterrupted = true;
  thread.state = State::Running;
}

bool shouldRun(Thread& thread) {
  const Process& process = *thread.process;
  const Call* call = thread.call();
  if (thread.isExiting) return !thread.holds || process.leavingBy;
  // The parent of a vfork cannot stop until its child is through.
  if (thread.isVforked || (call && (call->isSystemCall || call->outcome))) return true;
  if (process.leavingBy) return !process.activeCalls.empty() && Clock::now() < *process.leavingBy;
  if (thread.holds || thread.isParked || thread.isThrottled) return false;
  bool isStopped = process.isStopped && !process.activeCalls.count(process.runsDuringCall);
  if (call) return process.pauses <= call->pausesAtStart && (call->runsWhileStopped || !isStopped);
  return !process.pauses && (!isStopped || process.activeCalls.count(thread.helpsCall));
}

void steer(Thread& thread) {
  // SIGKILL wakes each thread by itself, and resuming one as well could skip its stop at exit.
  if (thread.process->isKilled && thread.isLive()) return;
  if (shouldRun(thread)) {
    if (thread.state == State::Stopped) resume(thread);
  } else if (thread.state != State::Stopped && !thread.isInterrupted && !thread.isExiting) {
    interrupt(thread);
  }
}

void steerAll(Process& process) {
  for (auto& [tid, thread] : process.threads) steer(*thread);
}

void proceed(Thread& thread, int signal) {
  bool isFollowed = thread.call() || thread.timedWait || thread.partialWrite || thread.reentry ||
                    !thread.settled.empty();
  holdSignalsForReentry(thread, signal);
  trace(isFollowed ? PTRACE_SYSCALL : PTRACE_CONT, thread.tid, 0, signal);
  thread.state = State::Running;
}

void passThrough(Thread& thread, int signal) {
  // Any stop cancels an interrupt that was on its way, so it is asked for again.
  const Call* call = thread.call();
  if (!shouldRun(thread) || (call && call->outcome && !call->signal)) interrupt(thread);
  proceed(thread, signal);
}

bool isStill(const Process& process) {
  for (auto& [tid, thread] : process.threads) {
    if (thread->state != State::Stopped && !thread->isExiting) return false;
  }
  return true;
}

void pauseProcess(Process& process) {
  process.pauses++;
  steerAll(process);
  auto isSettled = [&] { return process.hasEnded || (isStill(process) && !isAboutToEnd(process)); };
  if (serveUntil(isSettled, kStopLimit) && !process.hasEnded) return;

  pid_t straggler = process.pid;
  for (auto& [tid, thread] : process.threads) {
    if (thread->state != State::Stopped && thread->isLive()) straggler = tid;
  }
  unpauseProcess(process);
  if (process.hasEnded) fail(ESRCH, "it has ended");
  failToStop(straggler);
}

void unpauseProcess(Process& process) {
  if (process.pauses) process.pauses--;
  steerAll(process);
}

void reportJobState(Process& process) {
  int signal = 0;
  for (auto& [tid, thread] : process.threads) {
    if (thread->isLive() && thread->jobSignal) signal = thread->jobSignal;
  }
  if (signal != process.reportedJobSignal) {
    for (auto& [tid, thread] : process.threads) {
      if (signal && thread->isLive() && thread->state == State::Running) return;
    }
    emit(Event::JobControl, process).word(signal);
  }
  process.reportedJobSignal = signal;
  process.jobStateChanged = false;
}

void endJobStop(Process& process) {
  kill(process.pid, SIGCONT);
  process.reportedJobSignal = 0;
  for (auto& [tid, thread] : process.threads) {
    thread->jobSignal = 0;
    if (thread->state == State::Listening) thread->state = State::Running;
  }
}

Parking::Parking(ThreadRef thread) : thread_(std::move(thread)) {
  thread_->isParked = true;
  steer(*thread_);
  bool isSettled = serveUntil([&] { return thread_->state == State::Stopped || thread_->isExiting; }, kStopLimit);
  if (thread_->state == State::Stopped) return;
  thread_->isParked = false;
  if (isSettled) fail(ESRCH, "thread " + std::to_string(thread_->tid) + " has ended");
  failToStop(thread_->tid);
}

Parking::~Parking() {
  thread_->isParked = false;
  steer(*thread_);
}
