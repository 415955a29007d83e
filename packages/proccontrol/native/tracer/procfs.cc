#include "procfs.h"

#include <dirent.h>
#include <elf.h>
#include <fcntl.h>
#include <unistd.h>

#include <cinttypes>
#include <cstddef>
#include <cstdio>
#include <cstdlib>

namespace procfs {
namespace {

template <typename Visit>
void forEachLine(const std::string& path, Visit visit) {
  FILE* file = fopen(path.c_str(), "re");
  if (!file) return;
  char* line = nullptr;
  size_t capacity = 0;
  while (getline(&line, &capacity, file) > 0) visit(line);
  free(line);
  fclose(file);
}

}  // namespace

std::string path(pid_t tid, const char* file) { return "/proc/" + std::to_string(tid) + "/" + file; }

std::optional<Status> status(pid_t tid) {
  Status status{};
  char state = 0;
  forEachLine(path(tid, "status"), [&](const char* line) {
    sscanf(line, "State: %c", &state);
    sscanf(line, "Tgid: %d", &status.group);
    sscanf(line, "PPid: %d", &status.parent);
    sscanf(line, "TracerPid: %d", &status.tracer);
    sscanf(line, "Threads: %zu", &status.threads);
    sscanf(line, "SigCgt: %" SCNx64, &status.caughtSignals);
    Word pending = 0;
    sscanf(line, "SigPnd: %" SCNx64, &pending);
    sscanf(line, "ShdPnd: %" SCNx64, &pending);
    status.pendingSignals |= pending;
  });
  if (!state) return std::nullopt;
  status.isDead = state == 'Z' || state == 'X';
  return status;
}

bool catchesSignal(pid_t tid, int signal) {
  auto found = status(tid);
  return found && (found->caughtSignals >> (signal - 1) & 1);
}

std::optional<Word> firstSystemCallArgument(pid_t tid) {
  long number = -1;
  Word argument = 0;
  forEachLine(path(tid, "syscall"), [&](const char* line) { sscanf(line, "%ld %" SCNx64, &number, &argument); });
  return number < 0 ? std::nullopt : std::optional(argument);
}

pid_t innerId(pid_t tid) {
  pid_t inner = tid;
  forEachLine(path(tid, "status"), [&](const char* line) {
    if (strncmp(line, "NSpid:", 6) == 0) inner = atoi(strrchr(line, '\t'));
  });
  return inner;
}

std::vector<pid_t> threads(pid_t pid) {
  std::vector<pid_t> tids;
  DIR* folder = opendir(path(pid, "task").c_str());
  if (!folder) return tids;
  while (dirent* entry = readdir(folder)) {
    if (pid_t tid = atoi(entry->d_name)) tids.push_back(tid);
  }
  closedir(folder);
  return tids;
}

Bytes programHeader(pid_t tid) {
  Bytes header(offsetof(Elf64_Ehdr, e_version));
  int file = open(path(tid, "exe").c_str(), O_RDONLY | O_CLOEXEC);
  if (file < 0) return {};
  if (read(file, header.data(), header.size()) != static_cast<ssize_t>(header.size())) header.clear();
  close(file);
  return header;
}

std::vector<Range> executableRanges(pid_t tid) {
  std::vector<Range> ranges;
  forEachLine(path(tid, "maps"), [&](const char* line) {
    Range range;
    char permissions[5];
    if (sscanf(line, "%" SCNx64 "-%" SCNx64 " %4s", &range.start, &range.end, permissions) != 3) return;
    if (permissions[2] == 'x') ranges.insert(strstr(line, "[vdso]") ? ranges.begin() : ranges.end(), range);
  });
  return ranges;
}

}  // namespace procfs
