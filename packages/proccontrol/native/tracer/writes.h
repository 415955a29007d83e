// A blocking write that is interrupted half-way returns what it has written so far. While the thread is traced,
// the write is made to go on with the rest, and then to give the total.
#pragma once

#include "tracee.h"

// At a stop on the way back to user mode.
void keepWriteGoing(Thread& thread, arch::Registers& registers);
// At a system call stop outside any call. True if the write has been interrupted, and needs `keepWriteGoing`.
bool followWrite(Thread& thread, arch::Registers& registers);
// Makes the write return what it has written, as it does for a signal handler.
void cutWriteShort(Thread& thread);
