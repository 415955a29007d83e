// What differs between the 64-bit and the 32-bit programs of an x86-64 kernel.
#pragma once

#include "../arch.h"

namespace arch {

using Slot = unsigned long long Registers::*;

struct Abi {
  size_t wordSize;
  // The client's view.
  std::vector<Slot> layout;
  Slot threadPointer;
  // The note of the floating-point state, on a processor without XSAVE.
  int floatNote;
  Word redZone;
  // The rest go on the stack.
  std::vector<Slot> callArguments;
  std::vector<Slot> systemCallArguments;
  Bytes systemCallInstruction;
  const SystemCalls& systemCalls;
  long (*systemCallNumberInCode)(const Registers& registers, const Memory& memory);
};

extern const Abi abi64, abi32;

// The number that a `mov eax, imm32` which ends at this address loads, or -1.
long numberLoadedBefore(Word end, const Memory& memory);

}  // namespace arch
