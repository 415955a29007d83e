#include <elf.h>

#include <cstddef>
#include <cstdlib>

#include "../restart.h"
#include "../trace.h"

namespace arch {
namespace {

constexpr Word kInstructionSize = 4;
constexpr size_t kNumberRegister = 0, kStackPointer = 1, kFirstArgument = 3, kEntryRegister = 12, kThreadPointer = 13;

// There are two ways into the kernel. After `scv` an error is negative; after `sc` it is positive, with a flag.
constexpr uint32_t kSc = 0x44000002, kScv = 0x44000001;
constexpr Word kScVector = 0xc00, kScvVector = 0x3000;
constexpr Word kErrorFlag = 0x10000000;
// In `trap`: the kernel has dealt with the restart, or the thread is back from a handler. A tracer cannot change it.
constexpr Word kNoRestart = 1;

constexpr Word kInTransaction = Word{3} << 33;
// The ABI's 288 bytes, and those that it sets aside for the system.
constexpr Word kRedZone = 512;
// A callee writes into its caller's frame: the header, and room for the arguments.
constexpr Word kCallerFrameSize = 112;

const Bytes classicSystemCall = {0x02, 0x00, 0x00, 0x44};

bool isInSystemCall(const Registers& registers) { return registers.trap == kScVector || registers.trap == kScvVector; }

// A thread can stop again after the kernel has wound it back for a restart. This gives the form that it had before.
void undoWindingBack(pid_t tid, Registers& registers) {
  uint32_t pair[2];
  if (!(registers.trap & kNoRestart) || !trace(PTRACE_PEEKTEXT, tid, registers.nip & ~Word{7}, pair)) return;
  uint32_t instruction = pair[registers.nip / kInstructionSize % 2];
  if (instruction != kSc && instruction != kScv) return;
  registers.trap = instruction == kSc ? kScVector : kScvVector;
  registers.nip += kInstructionSize;
  registers.firstArgument = registers.gpr[kFirstArgument];
  setSystemCallResult(registers, kRestartNoIntr);
}

void windBack(Registers& registers) {
  if (systemCallResult(registers) == kRestartBlock) registers.gpr[kNumberRegister] = nativeSystemCalls.restart;
  registers.gpr[kFirstArgument] = registers.firstArgument;
  registers.nip -= kInstructionSize;
}

void divert(Registers& registers, Word address) {
  // It would be rolled back to its own code as soon as it ran.
  if (registers.msr & kInTransaction) fail(EBUSY, "the thread is in a memory transaction");
  registers.nip = address;
  registers.trap = 0;
}

}  // namespace

const Bytes trapInstruction = {0x08, 0x00, 0xe0, 0x7f};
const size_t instructionAlignment = kInstructionSize;

bool getRegisters(pid_t tid, Registers& registers, bool isSystemCallStop) {
  if (!getRegisterSet(tid, NT_PRSTATUS, &registers, sizeof registers)) return false;
  // These are left over from whatever the kernel did last, and cannot be put back after a call.
  registers.dar = registers.dsisr = registers.result = 0;
  if (!isSystemCallStop) undoWindingBack(tid, registers);
  return true;
}

bool setRegisters(pid_t tid, const Registers& registers) {
  Registers written = registers;
  if (restartsSystemCall(registers) && !canRestartFromStop(tid)) windBack(written);
  // The flag would be lost, and a call that is over would seem not to be.
  if (registers.trap & kNoRestart) written.trap = 0;
  return setRegisterSet(tid, NT_PRSTATUS, &written, sizeof written);
}

bool canRestartFromStop(pid_t tid) {
  Word trap = 0;
  trace(PTRACE_PEEKUSER, tid, offsetof(Registers, trap), &trap);
  return !(trap & kNoRestart);
}

Bytes encodeRegisters(const Registers& registers) { return Writer().append(&registers, sizeof registers).data; }
void decodeRegisters(const Bytes& bytes, Registers& registers) { memcpy(&registers, bytes.data(), sizeof registers); }

// The VSX set has the halves of vs0 to vs31 that the floating-point registers leave.
std::vector<RegisterSet> getExtendedState(pid_t tid, const Registers&) {
  return {saveRegisterSet(tid, NT_PRFPREG, 33 * 8), saveRegisterSet(tid, NT_PPC_VMX, 34 * 16),
          saveRegisterSet(tid, NT_PPC_VSX, 32 * 8), saveRegisterSet(tid, NT_PPC_TAR, 8)};
}

size_t wordSize(const Registers&) { return sizeof(Word); }
Word programCounter(const Registers& registers) { return registers.nip; }
void setProgramCounter(Registers& registers, Word address) { registers.nip = address; }
Word stackPointer(const Registers& registers) { return registers.gpr[kStackPointer]; }
Word threadPointer(const Registers& registers) { return registers.gpr[kThreadPointer]; }

bool isTrapSignal(const siginfo_t& info) { return info.si_signo == SIGTRAP && info.si_code == TRAP_BRKPT; }
Word trapAddress(const Registers& registers) { return registers.nip; }

const SystemCalls& systemCalls(const Registers&) { return nativeSystemCalls; }
const Bytes& systemCallInstruction(const Registers&) { return classicSystemCall; }
void setSystemCallNumber(Registers& registers, long number) { registers.gpr[kNumberRegister] = number; }

long systemCallNumber(const Registers& registers) {
  return isInSystemCall(registers) ? static_cast<long>(registers.gpr[kNumberRegister]) : -1;
}

Word systemCallArgument(const Registers& registers, size_t index) {
  return index == 0 ? registers.firstArgument : registers.gpr[kFirstArgument + index];
}

void setSystemCallArgument(Registers& registers, size_t index, Word value) {
  if (index == 0) registers.firstArgument = value;
  if (index > 0 || !isInSystemCall(registers)) registers.gpr[kFirstArgument + index] = value;
}

long systemCallResult(const Registers& registers) {
  Word value = registers.gpr[kFirstArgument];
  return registers.trap == kScVector && (registers.ccr & kErrorFlag) ? -value : value;
}

void setSystemCallResult(Registers& registers, long result) {
  registers.gpr[kFirstArgument] = result;
  if (registers.trap != kScVector) return;
  registers.gpr[kFirstArgument] = std::abs(result);
  registers.ccr = (registers.ccr & ~kErrorFlag) | (result < 0 ? kErrorFlag : 0);
}

long systemCallNumberInCode(const Registers& registers, const Memory& memory) {
  // A sleep that the kernel has resumed by itself has lost its first argument, and cannot start over.
  if (std::abs(static_cast<long>(registers.firstArgument)) == -kRestartBlock) return -1;
  // li r0, number. The traceback table after a function starts with zeros.
  return numberLoadedNearby(memory, registers.nip, {0xffff0000, 0x38000000, 0}, 0);
}

void prepareSystemCall(Registers& registers, Word instruction, long number) {
  divert(registers, instruction);
  registers.gpr[kNumberRegister] = number;
}

Word prepareCall(pid_t, Registers& registers, const Memory& memory, Word function, const std::vector<Word>& arguments,
                 Word stackTop, Word returnAddress) {
  divert(registers, function);
  // The function finds its table of contents from this.
  registers.gpr[kEntryRegister] = function;
  registers.link = returnAddress;
  std::copy(arguments.begin(), arguments.end(), registers.gpr + kFirstArgument);
  Word frame = ((stackTop ? stackTop : stackPointer(registers) - kRedZone) & ~Word{15}) - kCallerFrameSize;
  // Its back chain ends here.
  if (!memory.write(frame, Bytes(kCallerFrameSize))) fail(EFAULT, "the stack for the call is not mapped");
  return registers.gpr[kStackPointer] = frame;
}

Word resultAtSystemCallEntry(const Registers& registers) { return registers.gpr[kFirstArgument]; }

}  // namespace arch
