// What the registers do not show of a thread's system call.
#pragma once

#include <sys/types.h>

#include <optional>

#include "../wire.h"

namespace arch {

bool isSupervisorCall(pid_t tid, Word address);
// The kernel's own copy of the first argument. There is none at the exit from a call, or before Linux 5.3.
std::optional<Word> argumentAtEntry(pid_t tid);
// The same at a stop in signal handling, for the call that the thread made last.
std::optional<Word> argumentAfterReturn(pid_t tid);

}  // namespace arch
