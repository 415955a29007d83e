#pragma once

#include "../wire.h"

namespace arch {

// The kernel's pt_regs, padded as in a core file.
struct Registers {
  Word gpr[32];
  Word nip, msr, firstArgument, ctr, link, xer, ccr, softe;
  // The vector by which the thread entered the kernel.
  Word trap;
  Word dar, dsisr, result, padding[4];
};

constexpr bool kHidesRestart = false;
constexpr bool kRestartLosesArgument = true;
constexpr bool kSystemCallsLoseVectors = false;

}  // namespace arch
