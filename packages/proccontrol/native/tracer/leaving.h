// Detaching, which is the same whether the client asks for it, dies, or has no interest in a forked child.
#pragma once

#include "tracee.h"

void startLeaving(Process& process);
// Takes the next step, if the threads are ready for it. The last one removes the process from the table.
void continueLeaving(Process& process);
// False if a thread has yet to stop. The process is then left as soon as it does.
bool leave(Process& process);
void killProcess(Process& process);
// Kills the processes that were launched and leaves the others.
void leaveAll();
