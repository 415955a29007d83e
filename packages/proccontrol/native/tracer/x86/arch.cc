#include <elf.h>

#include "../restart.h"
#include "../trace.h"
#include "abi.h"

namespace arch {
namespace {

constexpr Word kDirectionFlag = 0x400;
constexpr Word kCodeSegment32 = 0x23;
// Room for the largest XSAVE area, which has AMX tiles in it.
constexpr size_t kExtendedStateLimit = 16384;

const Abi& abiOf(const Registers& registers) { return registers.cs == kCodeSegment32 ? abi32 : abi64; }

Word unsignedWord(const Registers& registers, Word value) {
  return wordSize(registers) == sizeof value ? value : static_cast<uint32_t>(value);
}

long signedWord(const Registers& registers, Word value) {
  return wordSize(registers) == sizeof value ? static_cast<long>(value) : static_cast<int32_t>(value);
}

// A function expects an empty x87 stack, whatever the interrupted code had on it.
void emptyFloatStack(pid_t tid) {
  user_fpregs_struct state;
  if (!trace(PTRACE_GETFPREGS, tid, 0, &state) || state.ftw == 0) return;
  state.ftw = state.swd = 0;
  trace(PTRACE_SETFPREGS, tid, 0, &state);
}

// A thread can stop again after the kernel has wound it back for a restart. The call's number would then be taken
// for its result, so this gives the registers the form that they had before.
void undoWindingBack(pid_t tid, Registers& registers) {
  long number = systemCallNumber(registers), next = systemCallResult(registers);
  if (number < 0 || (next != number && next != systemCalls(registers).restart)) return;
  const Bytes& instruction = systemCallInstruction(registers);
  Word code;
  if (!trace(PTRACE_PEEKTEXT, tid, registers.rip, &code) || memcmp(&code, instruction.data(), instruction.size())) return;
  registers.rip += instruction.size();
  registers.orig_rax = next;
  registers.rax = kRestartNoIntr;
}

}  // namespace

const Bytes trapInstruction = {0xcc};
const size_t instructionAlignment = 1;

bool getRegisters(pid_t tid, Registers& registers, bool isSystemCallStop) {
  if (!trace(PTRACE_GETREGS, tid, 0, &registers)) return false;
  if (!isSystemCallStop) undoWindingBack(tid, registers);
  return true;
}

bool setRegisters(pid_t tid, const Registers& registers) { return trace(PTRACE_SETREGS, tid, 0, &registers); }
bool canRestartFromStop(pid_t) { return true; }

Bytes encodeRegisters(const Registers& registers) {
  Writer out;
  for (Slot slot : abiOf(registers).layout) out.append(&(registers.*slot), wordSize(registers));
  return out.data;
}

void decodeRegisters(const Bytes& bytes, Registers& registers) {
  const Abi& abi = abiOf(registers);
  for (size_t i = 0; i < abi.layout.size(); i++) {
    Word value = 0;
    memcpy(&value, &bytes[i * abi.wordSize], abi.wordSize);
    registers.*abi.layout[i] = value;
  }
  // The kernel looks at all 64 bits of these for a restart.
  registers.rax = systemCallResult(registers);
  registers.orig_rax = systemCallNumber(registers);
}

std::vector<RegisterSet> getExtendedState(pid_t tid, const Registers& registers) {
  RegisterSet state = saveRegisterSet(tid, NT_X86_XSTATE, kExtendedStateLimit);
  if (state.bytes.empty()) state = saveRegisterSet(tid, abiOf(registers).floatNote, sizeof(user_fpregs_struct));
  return {state};
}

size_t wordSize(const Registers& registers) { return abiOf(registers).wordSize; }
Word programCounter(const Registers& registers) { return registers.rip; }
void setProgramCounter(Registers& registers, Word address) { registers.rip = address; }
Word stackPointer(const Registers& registers) { return unsignedWord(registers, registers.rsp); }
Word threadPointer(const Registers& registers) { return registers.*abiOf(registers).threadPointer; }

bool isTrapSignal(const siginfo_t& info) { return info.si_signo == SIGTRAP && info.si_code == SI_KERNEL; }
Word trapAddress(const Registers& registers) { return registers.rip - trapInstruction.size(); }

const SystemCalls& systemCalls(const Registers& registers) { return abiOf(registers).systemCalls; }
const Bytes& systemCallInstruction(const Registers& registers) { return abiOf(registers).systemCallInstruction; }
long systemCallNumber(const Registers& registers) { return signedWord(registers, registers.orig_rax); }
void setSystemCallNumber(Registers& registers, long number) { registers.orig_rax = number; }
long systemCallResult(const Registers& registers) { return signedWord(registers, registers.rax); }
void setSystemCallResult(Registers& registers, long result) { registers.rax = result; }

Word systemCallArgument(const Registers& registers, size_t index) {
  return unsignedWord(registers, registers.*abiOf(registers).systemCallArguments[index]);
}

void setSystemCallArgument(Registers& registers, size_t index, Word value) {
  registers.*abiOf(registers).systemCallArguments[index] = unsignedWord(registers, value);
}

long numberLoadedBefore(Word end, const Memory& memory) {
  struct [[gnu::packed]] {
    uint8_t opcode;
    int32_t number;
  } code;
  constexpr uint8_t kMoveToEax = 0xb8;
  return memory.read(end - sizeof code, &code, sizeof code) && code.opcode == kMoveToEax ? code.number : -1;
}

long systemCallNumberInCode(const Registers& registers, const Memory& memory) {
  return abiOf(registers).systemCallNumberInCode(registers, memory);
}

void prepareSystemCall(Registers& registers, Word instruction, long number) {
  registers.rip = instruction;
  registers.rax = number;
  registers.orig_rax = -1;
}

Word prepareCall(pid_t tid, Registers& registers, const Memory& memory, Word function,
                 const std::vector<Word>& arguments, Word stackTop, Word returnAddress) {
  const Abi& abi = abiOf(registers);
  Writer frame;
  frame.append(&returnAddress, abi.wordSize);
  for (size_t i = 0; i < arguments.size(); i++) {
    if (i < abi.callArguments.size()) registers.*abi.callArguments[i] = arguments[i];
    else frame.append(&arguments[i], abi.wordSize);
  }
  Word free = stackTop ? stackTop : stackPointer(registers) - abi.redZone;
  Word top = (free - (frame.data.size() - abi.wordSize)) & ~Word{15};
  registers.rsp = top - abi.wordSize;
  if (!memory.write(registers.rsp, frame.data)) fail(EFAULT, "the stack for the call is not mapped");
  registers.rip = function;
  registers.rax = 0;
  registers.orig_rax = -1;
  registers.eflags &= ~kDirectionFlag;
  emptyFloatStack(tid);
  return top;
}

Word resultAtSystemCallEntry(const Registers& registers) { return unsignedWord(registers, registers.orig_rax); }

}  // namespace arch
