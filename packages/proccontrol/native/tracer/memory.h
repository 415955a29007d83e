#pragma once

#include <sys/types.h>

#include "wire.h"

// A process's memory, whatever its protection. It stays bound to one program image: exec needs a new `open`.
// Code has to be written this way, into a mapping that is executable: the kernel then sees to the instruction cache.
class Memory {
 public:
  Memory() = default;
  Memory(const Memory&) = delete;
  Memory& operator=(const Memory&) = delete;
  ~Memory();

  bool open(pid_t tid);
  bool read(Word address, void* buffer, size_t size) const;
  bool write(Word address, const void* buffer, size_t size) const;
  bool write(Word address, const Bytes& bytes) const { return write(address, bytes.data(), bytes.size()); }

 private:
  int descriptor_ = -1;
};
