#include <elf.h>

#include <cstddef>

#include "../restart.h"
#include "../trace.h"
#include "hidden.h"
#include "vectors.h"

namespace arch {
namespace {

constexpr Word kInstructionSize = 4;
constexpr size_t kNumberRegister = 8, kLinkRegister = 30;
// The kind of indirect branch that a thread has just taken. A guarded page wants a landing pad for it.
constexpr Word kBranchType = 3 << 10;
// The ABI has none, but Go keeps a frame pointer below the stack pointer.
constexpr Word kRedZone = 128;
constexpr size_t kClientViewSize = offsetof(Registers, phase);

const Bytes supervisorCall = {0x01, 0x00, 0x00, 0xd4};

Word signatureMaskOf(pid_t tid) {
  struct {
    Word data, code;
  } masks{};
  getRegisterSet(tid, NT_ARM_PAC_MASK, &masks, sizeof masks);
  return masks.code;
}

void findSystemCall(pid_t tid, Registers& registers, bool isSystemCallStop) {
  auto& x = registers.general.regs;
  int number = -1;
  getRegisterSet(tid, NT_ARM_SYSTEM_CALL, &number, sizeof number);
  if (isSystemCallStop || number >= 0) {
    registers.phase = Phase::Inside;
    registers.number = number;
    // On entry with this number, the kernel has put ENOSYS in x0 already.
    if (number == -1) registers.firstArgument = argumentAtEntry(tid).value_or(x[0]);
    return;
  }

  if (isSupervisorCall(tid, registers.general.pc)) registers.phase = Phase::Restarting;
  else if (isSupervisorCall(tid, registers.general.pc - kInstructionSize)) registers.phase = Phase::Returned;
  else return;
  registers.number = static_cast<int>(x[kNumberRegister]);
  if (registers.phase != Phase::Returned || !mayBeRunAgain(registers)) return;
  if (auto argument = argumentAfterReturn(tid)) registers.firstArgument = *argument;
  else registers.phase = Phase::Outside;
}

void jump(Registers& registers, Word address) {
  if (address != registers.general.pc) registers.general.pstate &= ~kBranchType;
  registers.general.pc = address;
}

Word distanceWoundBack(const Registers& registers) {
  return registers.phase == Phase::Restarting ? kInstructionSize : 0;
}

}  // namespace

const Bytes trapInstruction = {0x00, 0x00, 0x20, 0xd4};
const size_t instructionAlignment = kInstructionSize;

bool getRegisters(pid_t tid, Registers& registers, bool isSystemCallStop) {
  registers = {};
  size_t size = getRegisterSet(tid, NT_PRSTATUS, &registers.general, sizeof registers.general);
  // An exec may start a 32-bit program, which is only ever detached or killed.
  if (size != sizeof registers.general) return size > 0;
  static const Word signatureMask = signatureMaskOf(tid);
  registers.signatureMask = signatureMask;
  getRegisterSet(tid, NT_ARM_TLS, &registers.threadPointer, sizeof registers.threadPointer);
  registers.firstArgument = registers.general.regs[0];
  findSystemCall(tid, registers, isSystemCallStop);
  return true;
}

bool setRegisters(pid_t tid, const Registers& registers) {
  int number = registers.phase == Phase::Inside ? registers.number : -1;
  return setRegisterSet(tid, NT_PRSTATUS, &registers.general, sizeof registers.general) &&
         setRegisterSet(tid, NT_ARM_TLS, &registers.threadPointer, sizeof registers.threadPointer) &&
         setRegisterSet(tid, NT_ARM_SYSTEM_CALL, &number, sizeof number);
}

bool canRestartFromStop(pid_t) { return false; }

Bytes encodeRegisters(const Registers& registers) { return Writer().append(&registers, kClientViewSize).data; }

void decodeRegisters(const Bytes& bytes, Registers& registers) {
  Word pc = registers.general.pc;
  memcpy(&registers, bytes.data(), kClientViewSize);
  if (registers.general.pc != pc) registers.phase = Phase::Outside;
  if (registers.phase == Phase::Restarting) registers.number = static_cast<int>(registers.general.regs[kNumberRegister]);
}

size_t wordSize(const Registers&) { return sizeof(Word); }
Word programCounter(const Registers& registers) { return registers.general.pc + distanceWoundBack(registers); }
void setProgramCounter(Registers& registers, Word address) { jump(registers, address - distanceWoundBack(registers)); }
Word stackPointer(const Registers& registers) { return registers.general.sp; }
Word threadPointer(const Registers& registers) { return registers.threadPointer; }

bool isTrapSignal(const siginfo_t& info) { return info.si_signo == SIGTRAP && info.si_code == TRAP_BRKPT; }
Word trapAddress(const Registers& registers) { return registers.general.pc; }

const SystemCalls& systemCalls(const Registers&) { return nativeSystemCalls; }
const Bytes& systemCallInstruction(const Registers&) { return supervisorCall; }
long systemCallNumber(const Registers& registers) { return registers.phase == Phase::Outside ? -1 : registers.number; }
void setSystemCallNumber(Registers& registers, long number) {
  registers.general.regs[kNumberRegister] = registers.number = number;
}

Word systemCallArgument(const Registers& registers, size_t index) {
  return index == 0 ? registers.firstArgument : registers.general.regs[index];
}

void setSystemCallArgument(Registers& registers, size_t index, Word value) {
  if (index == 0) registers.firstArgument = value;
  if (index > 0 || registers.phase != Phase::Returned) registers.general.regs[index] = value;
}

long systemCallResult(const Registers& registers) {
  return registers.phase == Phase::Restarting ? kRestartNoHandler : static_cast<long>(registers.general.regs[0]);
}

void setSystemCallResult(Registers& registers, long result) {
  Word next = programCounter(registers);
  if (registers.phase != Phase::Inside) registers.phase = isRestartResult(result) ? Phase::Restarting : Phase::Returned;
  registers.general.regs[0] = registers.phase == Phase::Restarting ? registers.firstArgument : result;
  setProgramCounter(registers, next);
}

long systemCallNumberInCode(const Registers& registers, const Memory& memory) {
  // mov x8, #number or mov w8, #number; ret
  return numberLoadedNearby(memory, programCounter(registers), {0x7fe0001f, 0x52800008, 5}, 0xd65f03c0);
}

void prepareSystemCall(Registers& registers, Word instruction, long number) {
  registers.phase = Phase::Outside;
  registers.general.regs[kNumberRegister] = number;
  jump(registers, instruction);
}

Word prepareCall(pid_t tid, Registers& registers, const Memory&, Word function, const std::vector<Word>& arguments,
                 Word stackTop, Word returnAddress) {
  leaveStreamingMode(tid);
  user_regs_struct& general = registers.general;
  std::copy(arguments.begin(), arguments.end(), general.regs);
  general.regs[kLinkRegister] = returnAddress;
  general.sp = (stackTop ? stackTop : general.sp - kRedZone) & ~Word{15};
  general.pc = function;
  general.pstate &= ~kBranchType;
  registers.phase = Phase::Outside;
  return general.sp;
}

Word resultAtSystemCallEntry(const Registers& registers) { return registers.firstArgument; }

}  // namespace arch
