// What the tracer needs to know of a processor. Each one implements this in its own folder.
//
// One tracer may serve programs of two word sizes, and an exec may change between them, so whatever differs is
// worked out from a thread's registers.
#pragma once

#include <signal.h>
#include <sys/types.h>

#include "memory.h"
#include "regsets.h"
#include "system_calls.h"

// Each of these defines `Registers`, and says of its kernel:
//   kHidesRestart            it prepares a restart before the stop, and keeps to itself whether it has, and how
//   kRestartLosesArgument    a sleep that it resumes no longer has its first argument
//   kSystemCallsLoseVectors  a system call can change the extended state
#if defined(__x86_64__)
#include "x86/registers.h"
#elif defined(__AARCH64EL__)
#include "aarch64/registers.h"
#elif defined(__powerpc64__) && defined(__LITTLE_ENDIAN__)
#include "ppc64/registers.h"
#else
#error "bpatch cannot trace processes on this processor"
#endif

namespace arch {

extern const Bytes trapInstruction;
extern const size_t instructionAlignment;

bool getRegisters(pid_t tid, Registers& registers, bool isSystemCallStop = false);
// If they ask for a restart that the kernel will not make, the thread is pointed at its system call again.
bool setRegisters(pid_t tid, const Registers& registers);
bool canRestartFromStop(pid_t tid);
// The client's view of them: words of the program's size, in the order of its core files.
Bytes encodeRegisters(const Registers& registers);
void decodeRegisters(const Bytes& bytes, Registers& registers);
// Floating-point and vector state.
std::vector<RegisterSet> getExtendedState(pid_t tid, const Registers& registers);

size_t wordSize(const Registers& registers);
Word programCounter(const Registers& registers);
void setProgramCounter(Registers& registers, Word address);
Word stackPointer(const Registers& registers);
Word threadPointer(const Registers& registers);

bool isTrapSignal(const siginfo_t& info);
// The address of the trap instruction that a thread has just run.
Word trapAddress(const Registers& registers);

const SystemCalls& systemCalls(const Registers& registers);
const Bytes& systemCallInstruction(const Registers& registers);
// Negative if the thread did not enter the kernel by a system call.
long systemCallNumber(const Registers& registers);
void setSystemCallNumber(Registers& registers, long number);
Word systemCallArgument(const Registers& registers, size_t index);
void setSystemCallArgument(Registers& registers, size_t index, Word value);
// A negated errno on failure.
long systemCallResult(const Registers& registers);
void setSystemCallResult(Registers& registers, long result);
// The number that the code before the system call instruction loads, or -1.
long systemCallNumberInCode(const Registers& registers, const Memory& memory);

// The caller has yet to set the arguments.
void prepareSystemCall(Registers& registers, Word instruction, long number);
// Gives the stack pointer that the function will return with.
Word prepareCall(pid_t tid, Registers& registers, const Memory& memory, Word function,
                 const std::vector<Word>& arguments, Word stackTop, Word returnAddress);
// A function's result, once it has returned into a system call instruction.
Word resultAtSystemCallEntry(const Registers& registers);

}  // namespace arch
