// Registers as the kernel groups them, by the note types of a core file.
#pragma once

#include <sys/types.h>

#include "wire.h"

struct RegisterSet {
  int note;
  // Empty if the processor has no such set.
  Bytes bytes;
};

// Gives how many bytes the kernel filled.
size_t getRegisterSet(pid_t tid, int note, void* buffer, size_t size);
bool setRegisterSet(pid_t tid, int note, const void* buffer, size_t size);

RegisterSet saveRegisterSet(pid_t tid, int note, size_t limit);
void restoreRegisterSets(pid_t tid, const std::vector<RegisterSet>& sets);
