#include "restart.h"

#include "reentry.h"
#include "settled.h"
#include "trace.h"

namespace {

Word restartDistance(const arch::Registers& registers) {
  return restartsSystemCall(registers) ? arch::systemCallInstruction(registers).size() : 0;
}

// Frequent stops must not put off a time limit for ever.
bool hasTimedOut(Thread& thread, const arch::Registers& registers) {
  constexpr size_t kLimitArgument = 3;
  if (!arch::systemCalls(registers).timedWaits.has(arch::systemCallNumber(registers))) return false;
  int limit = arch::systemCallArgument(registers, kLimitArgument);
  if (limit <= 0 || thread.call()) return false;
  if (thread.timedWait) return Clock::now() >= thread.timedWait->deadline;
  thread.timedWait = {arch::programCounter(registers), arch::stackPointer(registers),
                      Clock::now() + std::chrono::milliseconds(limit)};
  return false;
}

}  // namespace

bool restartsSystemCall(const arch::Registers& registers) {
  return arch::systemCallNumber(registers) >= 0 && isRestartResult(arch::systemCallResult(registers));
}

bool mayBeRunAgain(const arch::Registers& registers) {
  long number = arch::systemCallNumber(registers);
  return number >= 0 && (arch::systemCallResult(registers) == -EINTR || arch::systemCalls(registers).writes.has(number));
}

void requestRestart(arch::Registers& registers) { arch::setSystemCallResult(registers, kRestartNoHandler); }

Word resumeAddress(const arch::Registers& registers) {
  return arch::programCounter(registers) - restartDistance(registers);
}

void setResumeAddress(arch::Registers& registers, Word address) {
  arch::setProgramCounter(registers, address + restartDistance(registers));
}

void keepSystemCallGoing(Thread& thread, arch::Registers& registers, int signal) {
  long number = arch::systemCallNumber(registers), result = arch::systemCallResult(registers);
  if (number < 0) return;
  const SystemCalls& numbers = arch::systemCalls(registers);
  if (restartsSystemCall(registers) && number != numbers.restart && !thread.call()) {
    thread.interruption = {number, arch::programCounter(registers), arch::stackPointer(registers)};
  }
  if (arch::kRestartLosesArgument && result == kRestartBlock) {
    // An ordinary restart of restart_syscall comes to the same, and keeps what `restartAfresh` needs.
    arch::setSystemCallNumber(registers, numbers.restart);
    requestRestart(registers);
    writeRegisters(thread, registers);
  }
  // An interrupted close has given up its descriptor, which may be another file's by now.
  if (result != -EINTR || number == numbers.close || isSettled(thread, registers)) return;
  if (arch::kHidesRestart && signal && !thread.call() && procfs::catchesSignal(thread.tid, signal)) {
    return thread.timedWait.reset();
  }
  arch::setSystemCallResult(registers, hasTimedOut(thread, registers) ? 0 : kRestartNoHandler);
  writeRegisters(thread, registers);
  if (!restartsSystemCall(registers)) thread.timedWait.reset();
}

bool followTimedWait(Thread& thread, const arch::Registers& registers) {
  if (!thread.timedWait) return false;
  TimedWait& wait = *thread.timedWait;
  bool isSame = wait.pc == arch::programCounter(registers) && wait.stackPointer == arch::stackPointer(registers);
  wait.isInKernel = !wait.isInKernel;
  if (isSame && wait.isInKernel) return false;
  if (isSame && arch::systemCallResult(registers) == -EINTR) return true;
  thread.timedWait.reset();
  return false;
}

void abortRestartableSequence(const Thread& thread, arch::Registers& registers) {
  constexpr int kGetRseqConfiguration = 0x420f;
  constexpr Word kSectionOffset = 8;
  struct {
    Word area;
    uint32_t size, signature, flags, padding;
  } configuration{};
  struct {
    uint32_t version, flags;
    Word start, size, abort;
  } section;
  const Memory& memory = thread.process->memory;
  Word address = 0;
  uint32_t signature;
  bool isInside = trace(kGetRseqConfiguration, thread.tid, sizeof configuration, &configuration) && configuration.area &&
                  memory.read(configuration.area + kSectionOffset, &address, sizeof address) && address &&
                  memory.read(address, &section, sizeof section) &&
                  resumeAddress(registers) - section.start < section.size;
  if (!isInside || !memory.read(section.abort - sizeof signature, &signature, sizeof signature)) return;
  if (signature == configuration.signature) setResumeAddress(registers, section.abort);
}

void restartAfresh(const Thread& thread, arch::Registers& registers) {
  if (!restartsSystemCall(registers)) return;
  long number = arch::systemCallNumber(registers);
  const SystemCalls& numbers = arch::systemCalls(registers);
  // A sleep that has been resumed before shows only as restart_syscall.
  if (number == numbers.restart) {
    const Interruption& last = thread.interruption;
    bool isSame = last.pc == arch::programCounter(registers) && last.stackPointer == arch::stackPointer(registers);
    number = isSame ? last.number : arch::systemCallNumberInCode(registers, thread.process->memory);
  } else if (arch::systemCallResult(registers) != kRestartBlock) {
    return;
  }
  if (!numbers.restartBlockUsers.has(number)) return;
  arch::setSystemCallNumber(registers, number);
  requestRestart(registers);
}
