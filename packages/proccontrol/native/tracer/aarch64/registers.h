#pragma once

#include <sys/user.h>

#include "../wire.h"

namespace arch {

// How a thread stands to a system call.
enum class Phase {
  Outside,
  // At a system call stop or an event's, where the kernel still knows the call.
  Inside,
  // In signal handling, just past the call's instruction.
  Returned,
  // In signal handling, at the instruction. It may be running it again or for the first time.
  Restarting,
};

// The kernel winds a thread back and forgets its call before a stop in signal handling, so the rest is worked out.
struct Registers {
  user_regs_struct general;
  Word threadPointer;
  // The bits of a return address that may hold a signature.
  Word signatureMask;
  Phase phase;
  long number;
  // x0 until the result replaces it.
  Word firstArgument;
};

constexpr bool kHidesRestart = true;
constexpr bool kRestartLosesArgument = false;
// It keeps only the low 128 bits of the SVE registers, and ends streaming mode.
constexpr bool kSystemCallsLoseVectors = true;

}  // namespace arch
