#include "events.h"

#include <unistd.h>

#include "steering.h"

namespace {

constexpr size_t kQueueLimit = 8 << 20;

Writer queue;

void ringBells() {
  for (int bell : kBells) {
    // A bell that is full is ringing already.
    [[maybe_unused]] ssize_t written = write(bell, "!", 1);
  }
}

}  // namespace

Writer& emit(Event kind, const Process& process) {
  static Writer discarded;
  if (process.leavingBy) return discarded = Writer();
  if (queue.data.empty()) ringBells();
  return queue.word(static_cast<Word>(kind)).word(process.id);
}

Writer& emit(Event kind, Thread& thread) {
  Writer& out = emit(kind, *thread.process);
  describe(out, thread);
  return out;
}

void describe(Writer& out, Thread& thread) {
  out.word(thread.tid).word(thread.serial).word(thread.index);
  out.word(thread.threadPointer).word(thread.firstStackPointer).word(thread.call() ? thread.call()->id : 0);
}

bool isQueueFull() { return queue.data.size() > kQueueLimit; }

void takeEvents(Writer& out) {
  bool wasFull = isQueueFull();
  out.append(queue.data.data(), queue.data.size());
  queue = Writer();
  for (auto& [id, process] : processes) {
    process->hasUnseenExec = false;
    if (!wasFull) continue;
    for (auto& [tid, thread] : process->threads) thread->isThrottled = false;
    steerAll(*process);
  }
}
