// The births and deaths of threads and processes, and exec.
#pragma once

#include "tracee.h"

void handleClone(const ThreadRef& parent, const arch::Registers& registers);
// At a new thread's first stop. False if it has been let go instead.
bool admitThread(Thread& thread, const arch::Registers& registers);
void handleExec(pid_t pid);
void handleExitStop(Thread& thread, const arch::Registers& registers);
void handleDeath(Thread& thread, int status);
// A status of a thread that is not known: one whose parent has yet to report it, or one that has been left.
void handleStranger(pid_t tid, int status);
