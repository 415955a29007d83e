#include "../arch.h"

#include <elf.h>
#include <sched.h>
#include <sys/syscall.h>
#include <sys/uio.h>

#include <array>

#include "../trace.h"

namespace arch {
namespace {

constexpr Word kDirectionFlag = 0x400;
constexpr Word kRedZone = 128;
constexpr long kClone3 = 435;
// Room for the largest XSAVE area, which has AMX tiles in it.
constexpr size_t kExtendedStateLimit = 16384;

using Slot = unsigned long long Registers::*;
using Slots = std::array<Slot, 6>;

constexpr Slots kCallArguments = {&Registers::rdi, &Registers::rsi, &Registers::rdx,
                                  &Registers::rcx, &Registers::r8,  &Registers::r9};
constexpr Slots kSystemCallArguments = {&Registers::rdi, &Registers::rsi, &Registers::rdx,
                                        &Registers::r10, &Registers::r8,  &Registers::r9};

void setArguments(Registers& registers, const std::vector<Word>& arguments, const Slots& slots) {
  if (arguments.size() > slots.size()) fail(E2BIG, "at most six arguments can be passed");
  for (size_t i = 0; i < arguments.size(); i++) registers.*slots[i] = arguments[i];
}

// A function expects an empty x87 stack, whatever the interrupted code had on it.
void emptyFloatStack(pid_t tid) {
  user_fpregs_struct state;
  if (!trace(PTRACE_GETFPREGS, tid, 0, &state) || state.ftw == 0) return;
  state.ftw = state.swd = 0;
  trace(PTRACE_SETFPREGS, tid, 0, &state);
}

}  // namespace

const Bytes trapInstruction = {0xcc};
const Bytes systemCallInstruction = {0x0f, 0x05};

bool getRegisters(pid_t tid, Registers& registers) { return trace(PTRACE_GETREGS, tid, 0, &registers); }
bool setRegisters(pid_t tid, const Registers& registers) { return trace(PTRACE_SETREGS, tid, 0, &registers); }

Bytes getExtendedState(pid_t tid) {
  Bytes state(kExtendedStateLimit);
  iovec vector{state.data(), state.size()};
  bool isRead = trace(PTRACE_GETREGSET, tid, NT_X86_XSTATE, &vector) ||
                trace(PTRACE_GETREGSET, tid, NT_PRFPREG, &vector);
  state.resize(isRead ? vector.iov_len : 0);
  return state;
}

void setExtendedState(pid_t tid, Bytes& state) {
  iovec vector{state.data(), state.size()};
  trace(PTRACE_SETREGSET, tid, state.size() > sizeof(user_fpregs_struct) ? NT_X86_XSTATE : NT_PRFPREG, &vector);
}

Word programCounter(const Registers& registers) { return registers.rip; }
void setProgramCounter(Registers& registers, Word address) { registers.rip = address; }
Word stackPointer(const Registers& registers) { return registers.rsp; }
Word threadPointer(const Registers& registers) { return registers.fs_base; }

bool isTrapSignal(const siginfo_t& info) { return info.si_signo == SIGTRAP && info.si_code == SI_KERNEL; }
Word trapAddress(const Registers& registers) { return registers.rip - trapInstruction.size(); }

long systemCallNumber(const Registers& registers) { return registers.orig_rax; }
void setSystemCallNumber(Registers& registers, long number) { registers.orig_rax = number; }
long systemCallResult(const Registers& registers) { return registers.rax; }
void setSystemCallResult(Registers& registers, long result) { registers.rax = result; }

Word systemCallArgument(const Registers& registers, size_t index) { return registers.*kSystemCallArguments[index]; }

void setSystemCallArgument(Registers& registers, size_t index, Word value) {
  registers.*kSystemCallArguments[index] = value;
}

long systemCallNumberInCode(const Registers& registers, const Memory& memory) {
  struct [[gnu::packed]] {
    uint8_t opcode;
    int32_t number;
    uint8_t systemCall[2];
  } code;
  constexpr uint8_t kMoveToEax = 0xb8;
  bool isRead = memory.read(registers.rip - sizeof code, &code, sizeof code);
  return isRead && code.opcode == kMoveToEax ? code.number : -1;
}

bool overwritesRestartBlock(long number) {
  return number == SYS_nanosleep || number == SYS_clock_nanosleep || number == SYS_poll || number == SYS_futex ||
         number == SYS_rt_sigreturn;
}

int timedWaitLimit(const Registers& registers) {
  long number = systemCallNumber(registers);
  return number == SYS_epoll_wait || number == SYS_epoll_pwait ? static_cast<int>(registers.r10) : -1;
}

Word cloneFlags(const Registers& registers, const Memory& memory) {
  Word flags = 0;
  long number = systemCallNumber(registers);
  if (number == SYS_vfork) flags = CLONE_VM | CLONE_VFORK;
  if (number == SYS_clone) flags = registers.rdi;
  if (number == kClone3) memory.read(registers.rdi, &flags, sizeof flags);
  return flags;
}

void prepareSystemCall(Registers& registers, Word instruction, long number, const std::vector<Word>& arguments) {
  setArguments(registers, arguments, kSystemCallArguments);
  registers.rip = instruction;
  registers.rax = number;
  registers.orig_rax = -1;
}

Word prepareCall(pid_t tid, Registers& registers, const Memory& memory, Word function,
                 const std::vector<Word>& arguments, Word stackTop, Word returnAddress) {
  setArguments(registers, arguments, kCallArguments);
  Word top = (stackTop ? stackTop : registers.rsp - kRedZone) & ~Word{15};
  registers.rsp = top - sizeof returnAddress;
  if (!memory.write(registers.rsp, &returnAddress, sizeof returnAddress)) {
    fail(EFAULT, "the stack for the call is not mapped");
  }
  registers.rip = function;
  registers.rax = 0;
  registers.orig_rax = -1;
  registers.eflags &= ~kDirectionFlag;
  emptyFloatStack(tid);
  return top;
}

Word resultAtSystemCallEntry(const Registers& registers) { return registers.orig_rax; }

}  // namespace arch
