#pragma once

#include <sys/user.h>

namespace arch {

// A 64-bit tracer gets this form for a 32-bit program too.
using Registers = user_regs_struct;

constexpr bool kHidesRestart = false;
constexpr bool kRestartLosesArgument = false;
constexpr bool kSystemCallsLoseVectors = false;

}  // namespace arch
