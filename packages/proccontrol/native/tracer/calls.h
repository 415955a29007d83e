// Makes a thread run a function or a system call, and puts it back as it was.
//
// Nothing is written into the program's code. A function returns into a system call instruction that is there
// already, where the tracer catches it. A trap would do harm: if SIGTRAP is blocked or ignored, it resets that.
#pragma once

#include "tracee.h"

struct FunctionCall {
  Word function, stackTop;
  bool runsWhileStopped;
  std::vector<Word> arguments;
};

// Gives the kernel's result, which is a negated errno on failure.
Word runSystemCall(Process& process, long number, const std::vector<Word>& arguments);
// Gives the id that the call's end is reported with.
Word startCall(const ThreadRef& thread, const FunctionCall& request);
// Ends the innermost call of a stopped thread.
void abortCall(Thread& thread);
// For a thread that has died or called exec.
void loseCalls(Thread& thread);

void handleSystemCallStop(Thread& thread, arch::Registers& registers);
void handleSignalInCall(Thread& thread, const siginfo_t& info);
void handleEventStopInCall(Thread& thread);
