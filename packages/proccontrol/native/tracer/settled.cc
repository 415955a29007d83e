#include "settled.h"

#include <algorithm>

#include "restart.h"

namespace {

// A handler that makes more system calls than this has probably left by longjmp.
constexpr unsigned kStopsInHandler = 200;
// The C library has handlers for 32 and 33 in every program that has threads.
constexpr Word kInternalSignals = Word{3} << 31;

bool isAt(const SettledCall& call, const arch::Registers& registers) {
  return call.pc == arch::programCounter(registers) && call.stackPointer == arch::stackPointer(registers);
}

}  // namespace

void settleSystemCall(Thread& thread, const arch::Registers& registers) {
  if (!arch::kHidesRestart || !(restartsSystemCall(registers) || mayBeRunAgain(registers))) return;
  auto& calls = thread.settled;
  calls.remove_if([&](const SettledCall& call) { return isAt(call, registers); });
  calls.push_back({arch::programCounter(registers), arch::stackPointer(registers), kStopsInHandler});
}

bool isSettled(const Thread& thread, const arch::Registers& registers) {
  return std::any_of(thread.settled.begin(), thread.settled.end(), [&](auto& call) { return isAt(call, registers); });
}

void followSettled(Thread& thread, const arch::Registers& registers) {
  // The end of a sigreturn has no number. After it, any system call shows that the thread has moved on.
  bool hasReturned = arch::systemCallNumber(registers) < 0;
  for (SettledCall& call : thread.settled) call.stopsLeft = isAt(call, registers) ? hasReturned : call.stopsLeft - 1;
  thread.settled.remove_if([](const SettledCall& call) { return call.stopsLeft == 0; });
}

bool mayBeLeavingHandler(pid_t tid) {
  if (!arch::kHidesRestart || procfs::firstSystemCallArgument(tid)) return false;
  auto status = procfs::status(tid);
  return status && (status->caughtSignals & ~kInternalSignals);
}
