#pragma once

#include <algorithm>
#include <vector>

#include "memory.h"

// The numbers of the system calls that the tracer tells apart. One that an ABI lacks is `kAbsent`.
struct SystemCalls {
  static constexpr long kAbsent = -2;
  static constexpr long kClone3 = 435;

  struct Set {
    std::vector<long> numbers;
    bool has(long number) const { return std::count(numbers.begin(), numbers.end(), number) > 0; }
  };

  long restart, getpid, close, exit, clone, vfork;
  // These take a descriptor, a buffer and a size.
  Set writes;
  // These replace what the kernel remembers of an interrupted sleep.
  Set restartBlockUsers;
  // These have no restart block, and return 0 after the milliseconds in their fourth argument.
  Set timedWaits;
};

// Those of programs of the tracer's own kind.
extern const SystemCalls nativeSystemCalls;

// A 32-bit instruction that loads a 16-bit number.
struct NumberLoad {
  uint32_t mask, bits, shift;
};

// What the nearest such instruction in the few before `end` loads, or -1.
// The search ends at `boundary`, a word that ends functions.
long numberLoadedNearby(const Memory& memory, Word end, NumberLoad load, uint32_t boundary);
