#include "family.h"

#include <sched.h>
#include <sys/wait.h>

#include "calls.h"
#include "events.h"
#include "fittings.h"
#include "leaving.h"
#include "steering.h"
#include "stops.h"
#include "trace.h"

namespace {

// The first statuses of children that were quicker than their parents' reports.
std::map<pid_t, int> earlyStatuses;

void replayEarlyStatus(pid_t tid) {
  if (auto early = earlyStatuses.extract(tid)) handleStatus(tid, early.mapped());
}

bool isExpected(pid_t tid) {
  auto status = procfs::status(tid);
  if (!status) return false;
  for (auto& [id, process] : processes) {
    if (!process->hasEnded && (process->pid == status->group || process->pid == status->parent)) return true;
  }
  return findThread(status->parent) != nullptr;
}

bool isOurs(pid_t tid) {
  siginfo_t ignored;
  return waitid(P_PID, tid, &ignored, WEXITED | WSTOPPED | WNOHANG | WNOWAIT | __WALL) == 0;
}

ThreadRef addChildProcess(const Process& parent, pid_t pid) {
  ProcessRef child = addProcess(pid);
  child->memory.open(pid);
  child->interest = parent.interest;
  child->isOwned = parent.isOwned;
  return addThread(child, pid);
}

// A parent that is killed in the middle of a fork never reports its child.
void releaseOrphans(const Process& parent) {
  for (auto next = earlyStatuses.begin(); next != earlyStatuses.end();) {
    pid_t tid = (next++)->first;
    if (isExpected(tid)) continue;
    Process& orphan = *addChildProcess(parent, tid)->process;
    orphan.fittings = parent.fittings;
    startLeaving(orphan);
    replayEarlyStatus(tid);
  }
}

// Those of the system call that has just made a thread or a process.
Word cloneFlags(const arch::Registers& registers, const Memory& memory) {
  const SystemCalls& numbers = arch::systemCalls(registers);
  long number = arch::systemCallNumber(registers);
  Word flags = 0;
  if (number == numbers.vfork) flags = CLONE_VM | CLONE_VFORK;
  if (number == numbers.clone) flags = arch::systemCallArgument(registers, 0);
  if (number == SystemCalls::kClone3) memory.read(arch::systemCallArgument(registers, 0), &flags, sizeof flags);
  return flags;
}

bool followsForks(const Thread& parent) {
  return parent.isLive() && parent.process->interest.forks && !parent.process->leavingBy;
}

void reportFork(Thread& parent, Thread& child, bool hasNewImage) {
  parent.holds++;
  child.holds++;
  child.threadPointer = hasNewImage ? 0 : parent.threadPointer;
  Writer& event = emit(Event::Fork, parent).word(child.process->id).word(child.tid).word(hasNewImage);
  event.bytes(hasNewImage ? procfs::programHeader(child.tid) : Bytes());
  describe(event, child);
}

void addForkedChild(Thread& parent, pid_t pid) {
  Thread& child = *addChildProcess(*parent.process, pid);
  child.process->fittings = parent.process->fittings;
  child.firstStackPointer = parent.firstStackPointer;
  publishIndex(child);
  child.calls = parent.calls;
  for (Call& call : child.calls) {
    call.isReported = false;
    call.holds = call.pausesAtStart = 0;
    child.process->activeCalls.insert(call.id);
  }
  if (followsForks(parent)) reportFork(parent, child, false);
  else startLeaving(*child.process);
}

// Only now does the child of vfork have memory of its own, in which the client could change anything.
void promoteGuest(Thread& guest, pid_t pid) {
  removeThread(guest);
  Thread& child = *addChildProcess(*guest.process, pid);
  ThreadRef host = guest.host.lock();
  if (host && followsForks(*host)) {
    reportFork(*host, child, true);
    steer(*host);
  } else {
    startLeaving(*child.process);
  }
  passThrough(child);
}

// A traced child cannot be debugged by its parent, nor gain privileges at its exec. No change can be made to its
// memory meanwhile, since its parent cannot be paused until it is through.
bool canRunUntraced(const Thread& guest) {
  const Process& process = *guest.process;
  return !process.interest.forks && process.fittings.traps.empty() && process.fittings.gates.empty();
}

void retire(Thread& thread) {
  if (thread.isExiting) return;
  thread.isExiting = true;
  loseCalls(thread);
  thread.holds = 0;
  if (thread.isGuest) return;
  releaseIndex(thread);
  if (!thread.process->interest.threads) return;
  if (thread.isNew) emit(Event::ThreadStart, thread).word(false);
  emit(Event::ThreadEnd, thread);
}

void endProcess(Process& process, int status) {
  Writer contents = process.lastContents.value_or(Writer());
  emit(Event::Exit, process).word(status).bytes(contents.data);
  process.hasEnded = true;
  releaseOrphans(process);
  startLeaving(process);
}

}  // namespace

void handleClone(const ThreadRef& parent, const arch::Registers& registers) {
  pid_t tid = eventMessage(parent->tid);
  Word flags = cloneFlags(registers, parent->process->memory);
  // A child that was killed at birth may have come and gone.
  if (tid > 0 && !findThread(tid) && isOurs(tid)) {
    if (flags & CLONE_VM) {
      ThreadRef child = addThread(parent->process, tid, parent->isGuest || !(flags & CLONE_THREAD));
      child->isNew = true;
      child->isVforked = flags & CLONE_VFORK;
      child->host = parent;
      child->helpsCall = parent->call() ? parent->call()->id : parent->helpsCall;
    } else {
      addForkedChild(*parent, tid);
    }
    replayEarlyStatus(tid);
  }
  passThrough(*parent);
}

bool admitThread(Thread& thread, const arch::Registers& registers) {
  if (thread.isVforked && canRunUntraced(thread)) {
    trace(PTRACE_DETACH, thread.tid);
    removeThread(thread);
    return false;
  }
  thread.isNew = false;
  thread.firstStackPointer = arch::stackPointer(registers);
  const Interest& interest = thread.process->interest;
  if (thread.isGuest || !(interest.threads || interest.holdsNewThreads)) return true;
  thread.holds += interest.holdsNewThreads;
  emit(Event::ThreadStart, thread).word(interest.holdsNewThreads);
  return true;
}

void handleExec(pid_t pid) {
  // Whichever thread calls exec takes over the process's id.
  ThreadRef caller = findThread(eventMessage(pid));
  if (!caller) caller = findThread(pid);
  if (!caller) return void(trace(PTRACE_DETACH, pid));
  if (caller->isGuest) return promoteGuest(*caller, pid);

  ProcessRef process = caller->process;
  if (caller->call()) setBlockedSignals(pid, caller->calls.front().blockedSignals);
  loseCalls(*caller);
  for (ThreadRef& other : threadsOf(*process)) {
    if (other->isGuest) continue;
    if (other != caller) retire(*other);
    removeThread(*other);
  }
  process->fittings = Fittings();
  process->lastContents.reset();
  process->freeIndexes.clear();
  process->nextIndex = 0;
  process->memory.open(pid);
  Thread& thread = *addThread(process, pid);
  thread.serial = caller->serial;

  if (process->isLaunching) {
    process->isLaunching = false;
    process->isStopped = true;
  } else if (!process->isAttaching) {
    process->hasUnseenExec = true;
    thread.holds = process->interest.execs;
    emit(Event::Exec, thread).bytes(procfs::programHeader(pid)).word(thread.holds);
  }
  passThrough(thread);
}

void handleExitStop(Thread& thread, const arch::Registers& registers) {
  Process& process = *thread.process;
  retire(thread);
  if (!thread.isGuest && !process.isAttaching) {
    bool isLast = !hasLiveThread(process);
    // A thread that is killed while it exits skips this stop, so the first of a dying group takes a copy too.
    bool isGroupDying = arch::systemCallNumber(registers) != arch::systemCalls(registers).exit;
    if (isLast || (isGroupDying && !process.lastContents)) process.lastContents = copyKeptMemory(process);
    if (isLast && process.interest.exits) {
      thread.holds++;
      emit(Event::Exiting, thread).word(eventMessage(thread.tid));
    }
  }
  steer(thread);
}

void handleDeath(Thread& thread, int status) {
  Process& process = *thread.process;
  retire(thread);
  thread.state = State::Running;
  removeThread(thread);
  if (thread.isGuest || process.isAttaching) return;
  for (auto& [tid, other] : process.threads) {
    if (!other->isGuest) return;
  }
  endProcess(process, status);
}

void handleStranger(pid_t tid, int status) {
  earlyStatuses.erase(tid);
  if (!WIFSTOPPED(status)) return;
  if (status >> 16 == PTRACE_EVENT_STOP && isExpected(tid)) earlyStatuses[tid] = status;
  else trace(PTRACE_DETACH, tid);
}
