#include "reentry.h"

#include <sys/wait.h>

#include "restart.h"
#include "trace.h"

namespace {

bool hasHandlerToRun(const Thread& thread, int signal) {
  auto status = procfs::status(thread.tid);
  if (!status) return false;
  Word due = (status->pendingSignals & ~blockedSignals(thread.tid)) | (signal ? signalBit(signal) : 0);
  return due & status->caughtSignals;
}

}  // namespace

bool writeRegisters(Thread& thread, const arch::Registers& registers) {
  if (restartsSystemCall(registers) && !arch::canRestartFromStop(thread.tid)) {
    Word address = resumeAddress(registers);
    bool isContested = thread.reentry && thread.reentry->address == address && thread.reentry->isContested;
    thread.reentry = {arch::systemCallNumber(registers), address, isContested};
  } else if (thread.reentry && thread.reentry->address != resumeAddress(registers)) {
    thread.reentry.reset();
  }
  return arch::setRegisters(thread.tid, registers);
}

void holdSignalsForReentry(Thread& thread, int signal) {
  if (!thread.reentry) return;
  Word blocked = blockedSignals(thread.tid);
  thread.maskBeforeReentry = blocked;
  // The kernel puts a signal back in its queue if it finds it blocked. One with no handler can go ahead.
  bool waits = signal && procfs::catchesSignal(thread.tid, signal);
  if (waits) thread.requeuedSignal = signal;
  setBlockedSignals(thread.tid, blocked | ~(kFaultSignals | (signal ? signalBit(signal) : 0)) |
                                    (waits ? signalBit(signal) : 0));
}

void noteReentryStop(Thread& thread, arch::Registers& registers, bool isSystemCallStop) {
  if (thread.maskBeforeReentry) setBlockedSignals(thread.tid, *thread.maskBeforeReentry);
  thread.maskBeforeReentry.reset();
  if (!thread.reentry || !isSystemCallStop) return;
  Reentry reentry = *thread.reentry;
  thread.reentry.reset();
  bool isThere = arch::programCounter(registers) == reentry.address + arch::systemCallInstruction(registers).size();
  if (!reentry.isContested || !isThere) return;
  arch::setSystemCallNumber(registers, reentry.number);
  arch::setRegisters(thread.tid, registers);
}

int reenterNow(Thread& thread, int signal) {
  if (!thread.reentry || thread.jobSignal) return signal;
  // A detach interrupts the call that a thread is entering, so without good reason it is left at the instruction.
  if (!thread.reentry->isContested && !hasHandlerToRun(thread, signal)) return signal;
  holdSignalsForReentry(thread, signal);
  trace(PTRACE_SYSCALL, thread.tid, 0, signal);
  // It has one instruction to run, so only a thread that has been killed meanwhile takes long.
  auto deadline = Clock::now() + std::chrono::seconds(5);
  int status = 0;
  while (waitpid(thread.tid, &status, __WALL | WNOHANG) == 0 && Clock::now() < deadline) usleep(50);
  bool isSystemCallStop = WIFSTOPPED(status) && WSTOPSIG(status) == kSystemCallStop;
  arch::Registers registers;
  if (!arch::getRegisters(thread.tid, registers, isSystemCallStop)) return 0;
  noteReentryStop(thread, registers, isSystemCallStop);
  return isSystemCallStop || status >> 16 ? 0 : WSTOPSIG(status);
}
