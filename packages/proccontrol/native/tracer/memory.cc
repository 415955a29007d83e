#include "memory.h"

#include <fcntl.h>
#include <unistd.h>

#include "procfs.h"

Memory::~Memory() {
  if (descriptor_ >= 0) close(descriptor_);
}

bool Memory::open(pid_t tid) {
  if (descriptor_ >= 0) close(descriptor_);
  descriptor_ = ::open(procfs::path(tid, "mem").c_str(), O_RDWR | O_CLOEXEC);
  return descriptor_ >= 0;
}

bool Memory::read(Word address, void* buffer, size_t size) const {
  return pread(descriptor_, buffer, size, address) == static_cast<ssize_t>(size);
}

bool Memory::write(Word address, const void* buffer, size_t size) const {
  return pwrite(descriptor_, buffer, size, address) == static_cast<ssize_t>(size);
}
