#include "../x86/abi.h"

#include <elf.h>

namespace arch {
namespace {

using R = Registers;

// The tracer is a 64-bit program, so its headers have other numbers.
enum Number : long {
  kRestart = 0, kExit = 1, kWrite = 4, kClose = 6, kGetpid = 20, kSigreturn = 119, kClone = 120, kNanosleep = 162,
  kPoll = 168, kRtSigreturn = 173, kVfork = 190, kFutex = 240, kEpollWait = 256, kClockNanosleep = 267,
  kEpollPwait = 319, kSendto = 369, kClockNanosleep64 = 407, kFutex64 = 422,
};

const SystemCalls numbers = {
    kRestart,
    kGetpid,
    kClose,
    kExit,
    kClone,
    kVfork,
    {{kWrite, kSendto}},
    {{kNanosleep, kClockNanosleep, kClockNanosleep64, kPoll, kFutex, kFutex64, kSigreturn, kRtSigreturn}},
    {{kEpollWait, kEpollPwait}},
};

// A C library calls the vDSO, which pushes three registers and enters the kernel. It pops them again next.
Word endOfCallingCode(const Registers& registers, const Memory& memory) {
  constexpr uint32_t kPopsAndReturn = 0xc3595a5d;
  uint32_t next = 0, returnAddress = 0;
  memory.read(registers.rip, &next, sizeof next);
  if (next != kPopsAndReturn) return registers.rip;
  memory.read(registers.rsp + 3 * sizeof(uint32_t), &returnAddress, sizeof returnAddress);
  return returnAddress;
}

// With so few registers, the compiler often loads arguments after the number.
long numberNearCall(const Registers& registers, const Memory& memory) {
  constexpr Word kReach = 40;
  Word end = endOfCallingCode(registers, memory);
  for (Word distance = 2; distance <= kReach; distance++) {
    long number = numberLoadedBefore(end - distance, memory);
    if (numbers.restartBlockUsers.has(number)) return number;
  }
  return -1;
}

}  // namespace

const Abi abi32 = {
    4,
    {&R::rbx, &R::rcx, &R::rdx, &R::rsi, &R::rdi, &R::rbp, &R::rax, &R::ds, &R::es, &R::fs, &R::gs, &R::orig_rax,
     &R::rip, &R::cs, &R::eflags, &R::rsp, &R::ss, &R::gs_base},
    &R::gs_base,
    NT_PRXFPREG,
    0,
    {},
    {&R::rbx, &R::rcx, &R::rdx, &R::rsi, &R::rdi, &R::rbp},
    // Whichever way a call came in, the kernel restarts it at an `int 0x80`.
    {0xcd, 0x80},
    numbers,
    numberNearCall,
};

}  // namespace arch
