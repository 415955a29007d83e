// What the tracer knows of the processes and threads that it traces.
#pragma once

#include <chrono>
#include <list>
#include <map>
#include <memory>
#include <optional>
#include <set>

#include "arch.h"
#include "procfs.h"

using Clock = std::chrono::steady_clock;

struct Process;

struct Edit {
  Word address;
  Bytes bytes;
};

enum class Outcome : Word { Returned, Crashed, Aborted, Lost };

// A system call that a thread has been pointed at again.
struct Reentry {
  long number;
  Word address;
  // The kernel may have a restart of its own in mind for this address, that of a call that was cut short.
  bool isContested = false;
};

// A function or system call that the client makes a thread run, with the state to go back to.
struct Call {
  Word id = 0;
  bool isSystemCall = false;
  bool runsWhileStopped = true;
  // It runs on during the pauses that were in force when it began.
  unsigned pausesAtStart = 0;
  // A forked child has a copy of its parent's calls, which no one waits for.
  bool isReported = true;
  Word returnAddress = 0, returnStack = 0;

  arch::Registers registers{};
  std::vector<RegisterSet> extendedState;
  Word blockedSignals = 0;
  std::optional<siginfo_t> signal;
  std::optional<Reentry> reentry;
  unsigned holds = 0;

  // The registers that it starts with, until the thread has shown how the kernel would resume its sleep.
  std::optional<arch::Registers> start;
  bool isInKernel = false;
  bool overwroteRestartBlock = false;
  // Set once the thread is on its way to a stop at which its state can be put back.
  std::optional<Outcome> outcome;
  Word value = 0;
};

// `Stopped` is always a stop on the way back to user mode, where registers can be changed freely, or the stop
// at exit. `Listening` is a job-control stop that SIGCONT ends.
enum class State { Running, Stopped, Listening };

// The system call that a thread was last seen to be interrupted in.
struct Interruption {
  long number = -1;
  Word pc = 0, stackPointer = 0;
};

// A wait such as epoll_wait, whose time limit starts over each time that it is restarted.
struct TimedWait {
  Word pc, stackPointer;
  // By when it would have timed out for certain.
  Clock::time_point deadline;
  bool isInKernel = false;
};

// A write that is going on with the rest of its data.
struct PartialWrite {
  long written = 0;
  // As they were when it was last told to go on.
  arch::Registers registers{};
  bool isInKernel = false;
};

struct SettledCall {
  Word pc, stackPointer;
  unsigned stopsLeft;
};

struct Thread {
  pid_t tid = 0;
  // Never reused, unlike the kernel's id and the index.
  Word serial = 0;
  unsigned index = 0;
  Word threadPointer = 0, firstStackPointer = 0;
  std::shared_ptr<Process> process;

  State state = State::Running;
  bool isInterrupted = false;
  bool isNew = false;
  bool isExiting = false;
  // The signal of the job-control stop that it is part of.
  int jobSignal = 0;
  // To be delivered when it goes on.
  std::optional<siginfo_t> signal;
  Interruption interruption;
  // While one of these is set, the thread's system calls are traced, to see it end.
  std::optional<TimedWait> timedWait;
  std::optional<PartialWrite> partialWrite;
  std::optional<Reentry> reentry;
  std::list<SettledCall> settled;
  bool mayBeLeavingHandler = false;
  std::optional<Word> maskBeforeReentry;
  // It has been reported, and was put back to wait for a reentry.
  int requeuedSignal = 0;
  // A trap would cost a thread that blocks SIGTRAP its handler, so that is unblocked while it runs to a breakpoint.
  bool blocksTrapSignal = false;

  // Events that the client has yet to release it from.
  unsigned holds = 0;
  // Kept still for the request in hand.
  bool isParked = false;
  // Waits for the client to take the messages that have piled up.
  bool isThrottled = false;
  std::vector<Call> calls;
  // The call that started this thread, and may be waiting for it.
  Word helpsCall = 0;

  // A guest is another process in the same memory, such as the child of vfork. The client is not told of it.
  bool isGuest = false;
  bool isVforked = false;
  std::weak_ptr<Thread> host;

  Call* call() { return calls.empty() ? nullptr : &calls.back(); }
  bool isLive() const { return !isExiting && !isGuest; }
};

struct Trap {
  // Zero for a breakpoint, which holds the thread.
  Word destination;
  std::vector<Edit> undo;
};

// What the client has put into a program image. A fork copies it and an exec drops it.
struct Fittings {
  std::map<Word, Trap> traps;
  std::set<Word> gates;
  // Memory whose last contents go with the exit event: ends by starts.
  std::map<Word, Word> kept;
  Word indexTable = 0;
  Word systemCallInstruction = 0;
};

// The events that the client wants.
struct Interest {
  bool threads = false, holdsNewThreads = false, forks = false, execs = false, exits = false, messages = false;
  Word signals = 0;
};

struct Process {
  Word id = 0;
  pid_t pid = 0;
  std::map<pid_t, std::shared_ptr<Thread>> threads;
  Memory memory;
  Fittings fittings;
  Interest interest;

  // It was launched, so it ends with the client.
  bool isOwned = false;
  bool isLaunching = false, isAttaching = false;
  bool isStopped = false;
  // The stop is lifted for as long as this call lasts.
  Word runsDuringCall = 0;
  unsigned pauses = 0;
  bool isKilled = false, hasEnded = false;
  // The client's addresses are those of the old image until it has taken the exec event.
  bool hasUnseenExec = false;
  // Set once it is to be detached: when the calls that are still running will be cut short.
  std::optional<Clock::time_point> leavingBy;

  bool jobStateChanged = false;
  int reportedJobSignal = 0;
  std::set<Word> activeCalls;
  std::set<unsigned> freeIndexes;
  unsigned nextIndex = 0;
  std::optional<Writer> lastContents;
};

using ThreadRef = std::shared_ptr<Thread>;
using ProcessRef = std::shared_ptr<Process>;

extern std::map<Word, ProcessRef> processes;

Word nextSerial();
ProcessRef addProcess(pid_t pid);
ThreadRef findThread(pid_t tid);
ThreadRef addThread(const ProcessRef& process, pid_t tid, bool isGuest = false);
void removeThread(Thread& thread);
bool hasLiveThread(const Process& process);
// A copy, for loops that may add or remove threads.
std::vector<ThreadRef> threadsOf(const Process& process);

// Gives a thread the lowest index that is free.
void assignIndex(Thread& thread);
void releaseIndex(Thread& thread);
// Writes the index where generated code looks it up.
void publishIndex(const Thread& thread);
