#include "hidden.h"

#include "../trace.h"

namespace arch {

bool isSupervisorCall(pid_t tid, Word address) {
  constexpr uint32_t kSupervisorCall = 0xd4000001;
  // An aligned word never runs into a page that is not mapped.
  uint32_t pair[2];
  return trace(PTRACE_PEEKTEXT, tid, address & ~Word{7}, pair) && pair[address / 4 % 2] == kSupervisorCall;
}

std::optional<Word> argumentAtEntry(pid_t tid) {
  constexpr int kGetSystemCallInfo = 0x420e;
  constexpr uint8_t kEntry = 1, kSeccomp = 3;
  struct {
    uint8_t kind;
    Word pc, stackPointer, number, firstArgument;
  } info{};
  if (!trace(kGetSystemCallInfo, tid, sizeof info, &info) || (info.kind != kEntry && info.kind != kSeccomp)) return {};
  return info.firstArgument;
}

// The kernel gives the arguments only at certain stops, and tells those by a siginfo that a tracer may replace.
std::optional<Word> argumentAfterReturn(pid_t tid) {
  siginfo_t real, seccompStop{};
  seccompStop.si_signo = SIGTRAP;
  seccompStop.si_code = SIGTRAP | PTRACE_EVENT_SECCOMP << 8;
  if (!trace(PTRACE_GETSIGINFO, tid, 0, &real) || !trace(PTRACE_SETSIGINFO, tid, 0, &seccompStop)) return {};
  std::optional<Word> argument = argumentAtEntry(tid);
  trace(PTRACE_SETSIGINFO, tid, 0, &real);
  return argument;
}

}  // namespace arch
