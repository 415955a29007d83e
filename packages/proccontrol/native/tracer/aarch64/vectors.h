// The floating-point, SVE and SME state, which `getExtendedState` saves.
#pragma once

#include <sys/types.h>

namespace arch {

// A function expects to start outside SME's streaming mode, in which most vector instructions are illegal.
void leaveStreamingMode(pid_t tid);

}  // namespace arch
