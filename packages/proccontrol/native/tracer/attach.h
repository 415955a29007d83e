#pragma once

#include "tracee.h"

// Traces every thread of a process and stops it.
ProcessRef attach(pid_t pid);
// Traces a child of the client that is about to call exec. It stops once it has.
ProcessRef adopt(pid_t pid);
void awaitLaunch(Process& process);
