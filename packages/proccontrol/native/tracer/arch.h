// What the tracer needs to know of a processor. Each one implements this in its own folder.
#pragma once

#include <signal.h>
#include <sys/types.h>
#include <sys/user.h>

#include "memory.h"

namespace arch {

using Registers = user_regs_struct;

extern const Bytes trapInstruction;
extern const Bytes systemCallInstruction;

bool getRegisters(pid_t tid, Registers& registers);
bool setRegisters(pid_t tid, const Registers& registers);
// Floating-point and vector state.
Bytes getExtendedState(pid_t tid);
void setExtendedState(pid_t tid, Bytes& state);

Word programCounter(const Registers& registers);
void setProgramCounter(Registers& registers, Word address);
Word stackPointer(const Registers& registers);
Word threadPointer(const Registers& registers);

bool isTrapSignal(const siginfo_t& info);
// The address of the trap instruction that a thread has just run.
Word trapAddress(const Registers& registers);

// Negative if the thread did not enter the kernel by a system call.
long systemCallNumber(const Registers& registers);
void setSystemCallNumber(Registers& registers, long number);
Word systemCallArgument(const Registers& registers, size_t index);
void setSystemCallArgument(Registers& registers, size_t index, Word value);
long systemCallResult(const Registers& registers);
void setSystemCallResult(Registers& registers, long result);
// The number that the code before the system call instruction loads, or -1.
long systemCallNumberInCode(const Registers& registers, const Memory& memory);
// Whether the call replaces what the kernel remembers of an interrupted sleep.
bool overwritesRestartBlock(long number);
// The time limit in milliseconds of a wait that returns 0 when it is reached, and that has no restart block. Else -1.
int timedWaitLimit(const Registers& registers);
// The CLONE_* flags of the system call that has just made a thread or a process.
Word cloneFlags(const Registers& registers, const Memory& memory);

void prepareSystemCall(Registers& registers, Word instruction, long number, const std::vector<Word>& arguments);
// Gives the stack pointer that the function will return with.
Word prepareCall(pid_t tid, Registers& registers, const Memory& memory, Word function,
                 const std::vector<Word>& arguments, Word stackTop, Word returnAddress);
// A function's result, once it has returned into a system call instruction.
Word resultAtSystemCallEntry(const Registers& registers);

}  // namespace arch
