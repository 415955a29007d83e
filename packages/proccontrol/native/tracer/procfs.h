#pragma once

#include <sys/types.h>

#include <optional>
#include <string>

#include "wire.h"

struct Range {
  Word start, end;
};

namespace procfs {

struct Status {
  bool isDead;
  pid_t group, parent, tracer;
  size_t threads;
  Word caughtSignals, pendingSignals;
};

std::string path(pid_t tid, const char* file);
// Empty if there is no such thread.
std::optional<Status> status(pid_t tid);
bool catchesSignal(pid_t tid, int signal);
// Empty unless the thread is stopped or asleep in a system call.
std::optional<Word> firstSystemCallArgument(pid_t tid);
// The id that a thread has in its own PID namespace.
pid_t innerId(pid_t tid);
std::vector<pid_t> threads(pid_t pid);
// The start of the ELF header of the program that it runs, which names its machine. Empty if that cannot be read.
Bytes programHeader(pid_t tid);
// The vDSO comes first.
std::vector<Range> executableRanges(pid_t tid);

}  // namespace procfs
