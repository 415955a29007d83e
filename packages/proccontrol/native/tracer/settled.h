// Keeps track of system calls that are over and must not be restarted, where the kernel hides which those are.
//
// There, a thread that a signal handler has returned to looks just like one on its way out of the call that the
// signal interrupted, but the call's first argument is gone. So its system calls are traced until it has moved on.
#pragma once

#include "tracee.h"

// The call that the thread is at, if any, gets no restart from us.
void settleSystemCall(Thread& thread, const arch::Registers& registers);
bool isSettled(const Thread& thread, const arch::Registers& registers);
// At a system call stop outside any injected call.
void followSettled(Thread& thread, const arch::Registers& registers);
// At an attach, just before the first stop: whether the thread could be found returning from a handler.
bool mayBeLeavingHandler(pid_t tid);
