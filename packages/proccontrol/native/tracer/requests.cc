#include "requests.h"

#include "attach.h"
#include "calls.h"
#include "events.h"
#include "fittings.h"
#include "leaving.h"
#include "loop.h"
#include "reentry.h"
#include "restart.h"
#include "steering.h"

namespace {

ProcessRef readProcess(Reader& request) {
  auto found = processes.find(request.word());
  if (found == processes.end() || found->second->leavingBy) fail(ESRCH, "it has ended");
  return found->second;
}

ThreadRef readThread(const Process& process, Reader& request) {
  pid_t tid = request.word();
  Word serial = request.word();
  auto found = process.threads.find(tid);
  if (found == process.threads.end() || found->second->serial != serial) {
    fail(ESRCH, "thread " + std::to_string(tid) + " has ended");
  }
  return found->second;
}

void writeState(Writer& reply, const arch::Registers& registers) {
  reply.word(resumeAddress(registers)).word(restartsSystemCall(registers));
  reply.word(arch::systemCallNumber(registers) >= 0).bytes(arch::encodeRegisters(registers));
}

// The states that a thread's calls will return to, outermost first, and then its present one.
void writeStates(Writer& reply, Thread& thread) {
  arch::Registers registers;
  if (!arch::getRegisters(thread.tid, registers)) return void(reply.word(0));
  reply.word(thread.calls.size() + 1);
  for (const Call& call : thread.calls) writeState(reply, call.registers);
  writeState(reply, registers);
}

void writeThreads(Writer& reply, const Process& process, bool withStates) {
  for (auto& [tid, thread] : process.threads) {
    if (thread->isExiting || (!withStates && (thread->isGuest || thread->isNew))) continue;
    describe(reply, *thread);
    if (withStates) writeStates(reply, *thread);
  }
}

// A hold belongs to the call that the thread was in at the time, which may since have been overlaid by another.
void release(Thread& thread, Word callId) {
  unsigned* holds = nullptr;
  Word current = 0;
  for (Call& call : thread.calls) {
    if (current == callId) holds = &call.holds;
    current = call.id;
  }
  if (current == callId) holds = &thread.holds;
  if (holds && *holds) --*holds;
  steer(thread);
}

void abortCallsFrom(const ThreadRef& thread, Word callId) {
  while (thread->process->activeCalls.count(callId)) {
    Parking parking(thread);
    if (thread->call() && thread->process->activeCalls.count(callId)) abortCall(*thread);
  }
}

void handleThreadRequest(Request kind, const ThreadRef& thread, Reader& request, Writer& reply) {
  switch (kind) {
    case Request::Release:
      return release(*thread, request.word());
    case Request::GetRegisters: {
      Parking parking(thread);
      describe(reply, *thread);
      return writeStates(reply, *thread);
    }
    case Request::SetRegisters: {
      Bytes bytes = request.bytes();
      Parking parking(thread);
      arch::Registers registers;
      if (!arch::getRegisters(thread->tid, registers)) fail(ESRCH, "the thread has ended");
      if (bytes.size() != arch::encodeRegisters(registers).size()) fail(EINVAL, "the registers have the wrong size");
      arch::decodeRegisters(bytes, registers);
      if (!writeRegisters(*thread, registers)) fail(errno, "the registers were refused");
      return;
    }
    case Request::SetBreakpoints: {
      Parking parking(thread);
      if (thread->process->hasUnseenExec) fail(ESTALE, "it has started another program");
      return setBreakpoints(*thread, request.words());
    }
    case Request::StartCall:
      reply.word(startCall(thread, {request.word(), request.word(), request.word() != 0, request.words()}));
      return;
    default:
      return abortCallsFrom(thread, request.word());
  }
}

// The requests that carry addresses.
void handleImageRequest(Request kind, Process& process, Reader& request, Writer& reply) {
  if (process.hasUnseenExec) fail(ESTALE, "it has started another program");
  switch (kind) {
    case Request::SystemCall: {
      long number = request.word();
      reply.word(runSystemCall(process, number, request.words()));
      return;
    }
    case Request::Commit:
      return commit(process, request);
    case Request::Keep: {
      Range range{request.word(), request.word()};
      process.fittings.kept[range.start] = range.end;
      return;
    }
    case Request::Forget:
      return forgetRange(process, {request.word(), request.word()});
    case Request::OpenGate:
      return openGate(process, request.word());
    case Request::PublishIndexes:
      process.fittings.indexTable = request.word();
      for (auto& [tid, thread] : process.threads) {
        if (thread->isLive()) publishIndex(*thread);
      }
      return;
    default:
      fail(EPROTO, "the request is unknown");
  }
}

void handleProcessRequest(Request kind, Process& process, Reader& request, Writer& reply) {
  auto flag = [&] { return request.word() != 0; };
  switch (kind) {
    case Request::AwaitLaunch:
      return awaitLaunch(process);
    case Request::Watch:
      process.interest = {flag(), flag(), flag(), flag(), flag(), flag(), request.word()};
      return;
    case Request::Stop:
      pauseProcess(process);
      process.isStopped = true;
      return unpauseProcess(process);
    case Request::Resume:
      if (flag()) endJobStop(process);
      process.isStopped = false;
      return steerAll(process);
    case Request::RunDuring:
      process.runsDuringCall = request.word();
      return steerAll(process);
    case Request::Pause:
      pauseProcess(process);
      return writeThreads(reply, process, true);
    case Request::Unpause:
      return unpauseProcess(process);
    case Request::Kill:
      return killProcess(process);
    case Request::Detach:
      if (flag()) endJobStop(process);
      leave(process);
      return;
    case Request::Threads:
      return writeThreads(reply, process, false);
    case Request::Release:
    case Request::GetRegisters:
    case Request::SetRegisters:
    case Request::SetBreakpoints:
    case Request::StartCall:
    case Request::AbortCall:
      return handleThreadRequest(kind, readThread(process, request), request, reply);
    default:
      return handleImageRequest(kind, process, request, reply);
  }
}

}  // namespace

void handleRequest(Reader& request, Writer& reply) {
  auto kind = static_cast<Request>(request.word());
  switch (kind) {
    case Request::TakeEvents:
      return takeEvents(reply);
    case Request::Attach:
      reply.word(attach(request.word())->id);
      return;
    case Request::Adopt:
      reply.word(adopt(request.word())->id);
      return;
    case Request::Shutdown:
      leaveAll();
      serveUntil([] { return processes.empty(); }, std::chrono::seconds(5));
      return;
    default:
      return handleProcessRequest(kind, *readProcess(request), request, reply);
  }
}
