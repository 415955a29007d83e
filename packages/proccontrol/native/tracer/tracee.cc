#include "tracee.h"

std::map<Word, ProcessRef> processes;

static std::map<pid_t, ThreadRef> threadsById;

Word nextSerial() {
  static Word last = 0;
  return ++last;
}

ProcessRef addProcess(pid_t pid) {
  auto process = std::make_shared<Process>();
  process->id = nextSerial();
  process->pid = pid;
  return processes[process->id] = process;
}

ThreadRef findThread(pid_t tid) {
  auto found = threadsById.find(tid);
  return found == threadsById.end() ? nullptr : found->second;
}

ThreadRef addThread(const ProcessRef& process, pid_t tid, bool isGuest) {
  auto thread = std::make_shared<Thread>();
  thread->tid = tid;
  thread->serial = nextSerial();
  thread->process = process;
  thread->isGuest = isGuest;
  if (!isGuest) assignIndex(*thread);
  return threadsById[tid] = process->threads[tid] = thread;
}

void removeThread(Thread& thread) {
  ThreadRef keptAlive = findThread(thread.tid);
  thread.isExiting = true;
  thread.process->threads.erase(thread.tid);
  threadsById.erase(thread.tid);
}

bool hasLiveThread(const Process& process) {
  for (auto& [tid, thread] : process.threads) {
    if (thread->isLive()) return true;
  }
  return false;
}

std::vector<ThreadRef> threadsOf(const Process& process) {
  std::vector<ThreadRef> threads;
  for (auto& [tid, thread] : process.threads) threads.push_back(thread);
  return threads;
}

void assignIndex(Thread& thread) {
  Process& process = *thread.process;
  auto& free = process.freeIndexes;
  thread.index = free.empty() ? process.nextIndex++ : free.extract(free.begin()).value();
  publishIndex(thread);
}

void releaseIndex(Thread& thread) { thread.process->freeIndexes.insert(thread.index); }

void publishIndex(const Thread& thread) {
  const Process& process = *thread.process;
  if (!process.fittings.indexTable) return;
  uint32_t entry = thread.index + 1;
  process.memory.write(process.fittings.indexTable + sizeof entry * procfs::innerId(thread.tid), &entry, sizeof entry);
}
