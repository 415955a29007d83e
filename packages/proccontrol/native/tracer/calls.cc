#include "calls.h"

#include <algorithm>
#include <utility>

#include "events.h"
#include "loop.h"
#include "reentry.h"
#include "restart.h"
#include "settled.h"
#include "steering.h"
#include "trace.h"

namespace {

constexpr std::chrono::seconds kSystemCallLimit{60};
constexpr size_t kArgumentLimit = 6;
// Signals 34 to 64 queue up, and putting one back would change their order, so they are blocked from the start.
constexpr Word kQueuedSignals = ~(signalBit(34) - 1);

// The injected system call that ended last.
struct {
  Word id;
  Outcome outcome;
  Word value;
} lastSystemCall;

void checkCount(const std::vector<Word>& arguments) {
  if (arguments.size() > kArgumentLimit) fail(E2BIG, "at most six arguments can be passed");
}

Word findSystemCallInstruction(Thread& thread, const Bytes& wanted) {
  Process& process = *thread.process;
  Word& known = process.fittings.systemCallInstruction;
  Bytes code(wanted.size());
  if (known && process.memory.read(known, code.data(), code.size()) && code == wanted) return known;

  code.resize(getpagesize());
  for (Range range : procfs::executableRanges(thread.tid)) {
    for (Word page = range.start; page < range.end; page += code.size()) {
      if (!process.memory.read(page, code.data(), code.size())) break;
      for (size_t at = 0; at + wanted.size() <= code.size(); at += arch::instructionAlignment) {
        if (std::equal(wanted.begin(), wanted.end(), &code[at])) return known = page + at;
      }
    }
  }
  fail(ENOEXEC, "it has no system call instruction to borrow");
}

Call saveState(Thread& thread) {
  if (thread.process->hasUnseenExec) fail(ESTALE, "it has started another program");
  Call call;
  if (thread.isExiting || !arch::getRegisters(thread.tid, call.registers)) fail(ESRCH, "the thread has ended");
  call.id = nextSerial();
  call.pausesAtStart = thread.process->pauses;
  call.blockedSignals = blockedSignals(thread.tid);
  call.signal = thread.signal;
  abortRestartableSequence(thread, call.registers);
  call.holds = thread.holds;
  call.returnAddress = findSystemCallInstruction(thread, arch::systemCallInstruction(call.registers));
  return call;
}

// Whether only the kernel knows if the thread is to resume a sleep or to start one. It shows which as the thread
// enters the system call, so that is allowed to happen first, and the call is then turned into a harmless one.
bool hasHiddenSleep(const Call& call) {
  const arch::Registers& registers = call.registers;
  return arch::kHidesRestart && !call.reentry && restartsSystemCall(registers) &&
         arch::systemCalls(registers).restartBlockUsers.has(arch::systemCallNumber(registers));
}

// A seccomp filter would take a cancelled call for an unknown one.
void makeHarmless(Thread& thread, arch::Registers& registers) {
  arch::setSystemCallNumber(registers, arch::systemCalls(registers).getpid);
  arch::setRegisters(thread.tid, registers);
}

void followHiddenSleep(Thread& thread, Call& call, arch::Registers& registers) {
  if (call.isInKernel) {
    arch::setSystemCallNumber(call.registers, arch::systemCallNumber(registers));
    makeHarmless(thread, registers);
  } else {
    arch::setRegisters(thread.tid, *std::exchange(call.start, std::nullopt));
  }
  passThrough(thread);
}

void enter(Thread& thread, Call call, const arch::Registers& registers, Word blocked) {
  call.reentry = std::exchange(thread.reentry, std::nullopt);
  if (hasHiddenSleep(call)) call.start = registers;
  else arch::setRegisters(thread.tid, registers);
  setBlockedSignals(thread.tid, blocked & ~kFaultSignals);
  thread.signal.reset();
  thread.holds = 0;
  thread.process->activeCalls.insert(call.id);
  thread.calls.push_back(std::move(call));
}

void popCall(Thread& thread) {
  Call call = std::move(thread.calls.back());
  thread.calls.pop_back();
  thread.process->activeCalls.erase(call.id);
  thread.holds = call.holds;
  if (call.isSystemCall) {
    lastSystemCall = {call.id, *call.outcome, call.value};
  } else if (call.isReported) {
    emit(Event::CallEnd, thread).word(call.id).word(static_cast<Word>(*call.outcome)).word(call.value);
  }
}

void restore(Thread& thread) {
  Call& call = *thread.call();
  if (call.overwroteRestartBlock) {
    restartAfresh(thread, call.registers);
    if (thread.calls.size() > 1) thread.calls.end()[-2].overwroteRestartBlock = true;
  }
  arch::Registers present;
  bool isContested = arch::kHidesRestart && arch::getRegisters(thread.tid, present) && restartsSystemCall(present) &&
                     resumeAddress(present) == resumeAddress(call.registers);
  thread.reentry = call.reentry;
  writeRegisters(thread, call.registers);
  if (thread.reentry && isContested) thread.reentry->isContested = true;
  if (!restartsSystemCall(call.registers)) settleSystemCall(thread, call.registers);
  restoreRegisterSets(thread.tid, call.extendedState);
  setBlockedSignals(thread.tid, call.blockedSignals);
  if (call.signal) trace(PTRACE_SETSIGINFO, thread.tid, 0, &*call.signal);
  thread.signal = call.signal;
  bool mayHaveHelpers = !call.isSystemCall && thread.process->isStopped;
  popCall(thread);
  if (mayHaveHelpers) steerAll(*thread.process);
  else steer(thread);
}

// The kernel restarts a system call, and delivers a signal, only from a stop in its signal handling. So the
// thread is brought to one: by the signal that it was about to get, if any, or else by an interrupt.
void endCall(Thread& thread, Outcome outcome, Word value, bool isInSignalHandling) {
  Call& call = *thread.call();
  call.outcome = outcome;
  call.value = value;
  thread.reentry.reset();
  if (!call.signal && isInSignalHandling) return restore(thread);
  setBlockedSignals(thread.tid, call.signal ? ~signalBit(call.signal->si_signo) : ~Word{0});
  if (call.signal) syscall(SYS_tgkill, thread.process->pid, thread.tid, call.signal->si_signo);
  passThrough(thread);
}

// One that is stopped already costs nothing to borrow.
ThreadRef chooseThread(const Process& process) {
  ThreadRef chosen;
  for (auto& [tid, thread] : process.threads) {
    if (!thread->isLive()) continue;
    if (thread->state == State::Stopped) return thread;
    if (!chosen) chosen = thread;
  }
  if (!chosen) fail(ESRCH, "it has ended");
  return chosen;
}

// False if the thread ended before the call did.
bool trySystemCall(const ThreadRef& thread, long number, const std::vector<Word>& arguments) {
  Word id;
  try {
    Parking parking(thread);
    Call call = saveState(*thread);
    id = call.id;
    call.isSystemCall = true;
    if (arch::kSystemCallsLoseVectors) call.extendedState = arch::getExtendedState(thread->tid, call.registers);
    arch::Registers registers = call.registers;
    arch::prepareSystemCall(registers, call.returnAddress, number);
    for (size_t i = 0; i < arguments.size(); i++) arch::setSystemCallArgument(registers, i, arguments[i]);
    enter(*thread, std::move(call), registers, ~Word{0});
  } catch (const Failure& failure) {
    if (failure.code != ESRCH || !serveUntil([&] { return thread->isExiting; }, kSystemCallLimit)) throw;
    return false;
  }
  if (!serveUntil([&] { return lastSystemCall.id == id; }, kSystemCallLimit)) {
    fail(ETIMEDOUT, "the system call does not return");
  }
  return lastSystemCall.outcome != Outcome::Lost;
}

}  // namespace

Word runSystemCall(Process& process, long number, const std::vector<Word>& arguments) {
  checkCount(arguments);
  while (!trySystemCall(chooseThread(process), number, arguments)) continue;
  if (lastSystemCall.outcome != Outcome::Returned) fail(EPERM, "its seccomp filter forbids the system call");
  return lastSystemCall.value;
}

Word startCall(const ThreadRef& thread, const FunctionCall& request) {
  checkCount(request.arguments);
  Parking parking(thread);
  Call call = saveState(*thread);
  call.runsWhileStopped = request.runsWhileStopped;
  call.extendedState = arch::getExtendedState(thread->tid, call.registers);
  arch::Registers registers = call.registers;
  call.returnStack = arch::prepareCall(thread->tid, registers, thread->process->memory, request.function,
                                       request.arguments, request.stackTop, call.returnAddress);
  Word id = call.id, blocked = call.blockedSignals | kQueuedSignals;
  enter(*thread, std::move(call), registers, blocked);
  return id;
}

void abortCall(Thread& thread) { endCall(thread, Outcome::Aborted, 0, true); }

void loseCalls(Thread& thread) {
  while (Call* call = thread.call()) {
    call->outcome = Outcome::Lost;
    popCall(thread);
  }
}

void handleSystemCallStop(Thread& thread, arch::Registers& registers) {
  Call* call = thread.call();
  if (call->outcome) return passThrough(thread);
  call->isInKernel = !call->isInKernel;
  if (call->start) return followHiddenSleep(thread, *call, registers);
  if (call->isSystemCall) {
    if (call->isInKernel || restartsSystemCall(registers)) return passThrough(thread);
    return endCall(thread, Outcome::Returned, arch::systemCallResult(registers), false);
  }
  const SystemCalls& numbers = arch::systemCalls(registers);
  Word instruction = arch::programCounter(registers) - arch::systemCallInstruction(registers).size();
  bool hasReturned =
      call->isInKernel && arch::stackPointer(registers) == call->returnStack && instruction == call->returnAddress;
  if (!hasReturned) {
    call->overwroteRestartBlock |= call->isInKernel && numbers.restartBlockUsers.has(arch::systemCallNumber(registers));
    return passThrough(thread);
  }
  Word result = arch::resultAtSystemCallEntry(registers);
  makeHarmless(thread, registers);
  endCall(thread, Outcome::Returned, result, false);
}

void handleSignalInCall(Thread& thread, const siginfo_t& info) {
  Call& call = *thread.call();
  int signal = info.si_signo;
  if (call.outcome) {
    return call.signal && call.signal->si_signo == signal ? restore(thread) : passThrough(thread, signal);
  }
  if (isFault(info) || (signal == SIGABRT && info.si_code == SI_TKILL)) {
    return endCall(thread, Outcome::Crashed, signal, true);
  }
  // A handler has to interrupt the program's own code, or a `pause` would sleep through it. The kernel puts
  // a signal back in its queue if it finds it blocked.
  if (procfs::catchesSignal(thread.tid, signal)) {
    setBlockedSignals(thread.tid, blockedSignals(thread.tid) | signalBit(signal));
  }
  passThrough(thread, signal);
}

void handleEventStopInCall(Thread& thread) {
  Call& call = *thread.call();
  call.isInKernel = false;
  if (call.outcome && !call.signal) restore(thread);
}
