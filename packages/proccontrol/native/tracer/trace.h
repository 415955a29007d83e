#pragma once

#include <signal.h>
#include <sys/ptrace.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "wire.h"

// A thread can be killed at any moment, which makes a request fail. Its death is reported next, so most
// callers have nothing to do about a failure.
template <typename Address = long, typename Data = long>
bool trace(int request, pid_t tid, Address address = 0, Data data = 0) {
  return syscall(SYS_ptrace, long{request}, long{tid}, (long)address, (long)data) >= 0;
}

constexpr int kSystemCallStop = SIGTRAP | 0x80;
constexpr long kTraceOptions = PTRACE_O_TRACESYSGOOD | PTRACE_O_TRACECLONE | PTRACE_O_TRACEFORK |
                               PTRACE_O_TRACEVFORK | PTRACE_O_TRACEEXEC | PTRACE_O_TRACEEXIT;

inline Word eventMessage(pid_t tid) {
  unsigned long message = 0;
  trace(PTRACE_GETEVENTMSG, tid, 0, &message);
  return message;
}

constexpr Word signalBit(int signal) { return Word{1} << (signal - 1); }

// The signals that an instruction raises. If one is blocked then, the kernel discards the program's handler.
constexpr Word kFaultSignals = signalBit(SIGSEGV) | signalBit(SIGBUS) | signalBit(SIGILL) | signalBit(SIGFPE) |
                               signalBit(SIGTRAP) | signalBit(SIGSYS);

inline bool isFault(const siginfo_t& info) { return (kFaultSignals & signalBit(info.si_signo)) && info.si_code > 0; }

inline Word blockedSignals(pid_t tid) {
  Word mask = 0;
  trace(PTRACE_GETSIGMASK, tid, sizeof mask, &mask);
  return mask;
}

inline void setBlockedSignals(pid_t tid, Word mask) { trace(PTRACE_SETSIGMASK, tid, sizeof mask, &mask); }
