#include "stops.h"

#include <sys/wait.h>

#include <utility>

#include "calls.h"
#include "events.h"
#include "family.h"
#include "fittings.h"
#include "reentry.h"
#include "restart.h"
#include "settled.h"
#include "steering.h"
#include "trace.h"
#include "writes.h"

namespace {

// Code in the program gets the client's attention by sending its own thread a SIGURG that looks like this.
struct Doorbell {
  int32_t signal, mark, code, padding;
  // The kernel passes on too little of a 32-bit program's siginfo, so that gives the address of its values.
  uint32_t id, valuesAddress;
  Word values[2];
};

constexpr int32_t kDoorbellMark = 0x62706174;
// The doorbell whose values are the address and the size of a message.
constexpr uint32_t kMessageId = 0xffffffff;
constexpr Word kMessageLimit = 1 << 30;

bool isDoorbell(const siginfo_t& info) {
  return info.si_signo == SIGURG && info.si_code == SI_QUEUE && info.si_errno == kDoorbellMark;
}

void forwardMessage(Thread& thread, Word address, Word size) {
  if (!thread.process->interest.messages || size > kMessageLimit) return;
  Bytes message(size);
  if (!thread.process->memory.read(address, message.data(), size)) return;
  emit(Event::Message, thread).bytes(message);
  thread.isThrottled = isQueueFull();
}

void answerDoorbell(Thread& thread, const siginfo_t& info, size_t wordSize) {
  if (thread.isGuest) return;
  Doorbell bell;
  memcpy(&bell, &info, sizeof bell);
  if (wordSize < sizeof(Word)) thread.process->memory.read(bell.valuesAddress, bell.values, sizeof bell.values);
  auto [value, second] = bell.values;
  if (bell.id == kMessageId) return forwardMessage(thread, value, second);
  thread.holds++;
  emit(Event::Doorbell, thread).word(bell.id).word(value).word(second);
}

bool serveTrap(Thread& thread, arch::Registers& registers) {
  Process& process = *thread.process;
  auto found = process.fittings.traps.find(arch::trapAddress(registers));
  if (found == process.fittings.traps.end()) return false;
  auto& [address, trap] = *found;
  arch::setProgramCounter(registers, trap.destination ? trap.destination : address);
  arch::setRegisters(thread.tid, registers);
  if (trap.destination) return true;

  setBreakpoints(thread, {});
  thread.holds++;
  emit(Event::Breakpoint, thread);
  return true;
}

// An interrupt can overtake the signal of the instruction that a thread has just run. That signal belongs with
// the registers and traps as they are now, so it has to be dealt with before the thread counts as stopped.
bool hasOvertakenSignal(pid_t tid) {
  struct {
    uint64_t offset;
    uint32_t flags;
    int32_t count;
  } query{0, 0, 1};
  for (siginfo_t info; syscall(SYS_ptrace, long{PTRACE_PEEKSIGINFO}, long{tid}, &query, &info) == 1; query.offset++) {
    if ((isFault(info) || isDoorbell(info)) && !(blockedSignals(tid) & signalBit(info.si_signo))) return true;
  }
  return false;
}

void handleSignal(Thread& thread, arch::Registers& registers) {
  siginfo_t info;
  if (!trace(PTRACE_GETSIGINFO, thread.tid, 0, &info)) return proceed(thread);
  if (arch::isTrapSignal(info) && serveTrap(thread, registers)) return steer(thread);
  if (isDoorbell(info)) {
    answerDoorbell(thread, info, arch::wordSize(registers));
    return steer(thread);
  }
  // Even a signal that the program ignores interrupts a system call while the program is traced.
  keepSystemCallGoing(thread, registers, info.si_signo);
  if (thread.call()) return handleSignalInCall(thread, info);
  keepWriteGoing(thread, registers);
  bool mattersIfCaught = thread.partialWrite || (arch::kHidesRestart && arch::systemCallNumber(registers) >= 0);
  if (mattersIfCaught && procfs::catchesSignal(thread.tid, info.si_signo)) {
    cutWriteShort(thread);
    settleSystemCall(thread, registers);
  }
  bool isRepeat = thread.requeuedSignal == info.si_signo;
  if (isRepeat) thread.requeuedSignal = 0;
  if (isRepeat || thread.isGuest || !(thread.process->interest.signals & signalBit(info.si_signo))) {
    return passThrough(thread, info.si_signo);
  }
  thread.signal = info;
  thread.holds++;
  emit(Event::Signal, thread).word(info.si_signo).word(arch::programCounter(registers));
  steer(thread);
}

// The stop of an interrupt, of a new thread, or of a change in job control.
void handleEventStop(Thread& thread, arch::Registers& registers, int signal) {
  int jobSignal = signal == SIGTRAP ? 0 : signal;
  thread.process->jobStateChanged |= jobSignal || thread.jobSignal;
  thread.jobSignal = jobSignal;
  if (thread.isNew && !admitThread(thread, registers)) return;
  keepSystemCallGoing(thread, registers, 0);
  keepWriteGoing(thread, registers);
  if (hasOvertakenSignal(thread.tid)) return proceed(thread);
  if (thread.call()) handleEventStopInCall(thread);
  steer(thread);
}

}  // namespace

void handleStatus(pid_t tid, int status) {
  int event = status >> 16;
  if (event == PTRACE_EVENT_EXEC) return handleExec(tid);
  ThreadRef thread = findThread(tid);
  if (!thread) return handleStranger(tid, status);
  if (!WIFSTOPPED(status)) return handleDeath(*thread, status);

  thread->isInterrupted = false;
  arch::Registers registers;
  bool isSystemCallStop = WSTOPSIG(status) == kSystemCallStop;
  if (!arch::getRegisters(tid, registers, isSystemCallStop)) {
    thread->state = State::Running;
    return;
  }
  thread->state = State::Stopped;
  thread->threadPointer = arch::threadPointer(registers);
  noteReentryStop(*thread, registers, isSystemCallStop);
  if (std::exchange(thread->mayBeLeavingHandler, false)) settleSystemCall(*thread, registers);
  switch (event) {
    case PTRACE_EVENT_STOP:
      return handleEventStop(*thread, registers, WSTOPSIG(status));
    case PTRACE_EVENT_CLONE:
    case PTRACE_EVENT_FORK:
    case PTRACE_EVENT_VFORK:
      return handleClone(thread, registers);
    case PTRACE_EVENT_EXIT:
      return handleExitStop(*thread, registers);
    default:
      if (!isSystemCallStop) return handleSignal(*thread, registers);
      if (thread->call()) return handleSystemCallStop(*thread, registers);
      followSettled(*thread, registers);
      if (followTimedWait(*thread, registers) || followWrite(*thread, registers)) interrupt(*thread);
      return passThrough(*thread);
  }
}
