// Restarts a system call where the kernel will not do it for us.
//
// Pointing the thread at the instruction again is not enough: a signal handler could run first, and the program
// would then sleep through a signal that should have ended its wait. So signals are held back until it is in.
#pragma once

#include "tracee.h"

// For a thread that is stopped in signal handling. It sees to the restart that the registers may ask for.
bool writeRegisters(Thread& thread, const arch::Registers& registers);
// Just before a thread goes on, with the signal that it is given or 0.
void holdSignalsForReentry(Thread& thread, int signal);
// At every stop.
void noteReentryStop(Thread& thread, arch::Registers& registers, bool isSystemCallStop);
// Before a detach, gets the thread into its system call if it has to be. Gives the signal that it is still to get.
int reenterNow(Thread& thread, int signal);
