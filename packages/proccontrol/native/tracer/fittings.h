// Changes to a program's code, and their undoing when no tracer is left to serve them.
#pragma once

#include "tracee.h"

// Makes all of a transaction's changes or none. The request has arrived whole, so the client's death cannot split it.
void commit(Process& process, Reader& request);
// Replaces the process's breakpoints with some for a stopped thread to run to.
void setBreakpoints(Thread& thread, const std::vector<Word>& addresses);
void openGate(Process& process, Word address);
// Drops what is known of memory that has been unmapped.
void forgetRange(Process& process, Range range);
// Takes the traps out and closes the gates.
void removeFittings(Process& process);
// Each kept range, and then those of its pages that are not all zeros.
Writer copyKeptMemory(const Process& process);
