#include "regsets.h"

#include <sys/uio.h>

#include "trace.h"

size_t getRegisterSet(pid_t tid, int note, void* buffer, size_t size) {
  iovec vector{buffer, size};
  return trace(PTRACE_GETREGSET, tid, note, &vector) ? vector.iov_len : 0;
}

bool setRegisterSet(pid_t tid, int note, const void* buffer, size_t size) {
  iovec vector{const_cast<void*>(buffer), size};
  return trace(PTRACE_SETREGSET, tid, note, &vector);
}

RegisterSet saveRegisterSet(pid_t tid, int note, size_t limit) {
  Bytes bytes(limit);
  bytes.resize(getRegisterSet(tid, note, bytes.data(), limit));
  return {note, std::move(bytes)};
}

void restoreRegisterSets(pid_t tid, const std::vector<RegisterSet>& sets) {
  for (auto& [note, bytes] : sets) {
    if (!bytes.empty()) setRegisterSet(tid, note, bytes.data(), bytes.size());
  }
}
