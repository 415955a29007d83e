#include "writes.h"

#include <sys/stat.h>

#include "reentry.h"
#include "restart.h"
#include "settled.h"
#include "trace.h"

namespace {

enum Argument { kDescriptor, kBuffer, kSize };

// A short write to a file has a reason of its own, and another try could raise SIGXFSZ.
bool canBlock(const Thread& thread, Word descriptor) {
  struct stat file;
  std::string path = procfs::path(thread.tid, "fd/") + std::to_string(static_cast<int>(descriptor));
  return stat(path.c_str(), &file) == 0 && !S_ISREG(file.st_mode) && !S_ISBLK(file.st_mode);
}

bool isPartial(const arch::Registers& registers) {
  long result = arch::systemCallResult(registers);
  return result > 0 && static_cast<Word>(result) < arch::systemCallArgument(registers, kSize);
}

void skip(arch::Registers& registers, long count) {
  arch::setSystemCallArgument(registers, kBuffer, arch::systemCallArgument(registers, kBuffer) + count);
  arch::setSystemCallArgument(registers, kSize, arch::systemCallArgument(registers, kSize) - count);
}

void finish(Thread& thread, arch::Registers& registers) {
  long written = thread.partialWrite->written;
  skip(registers, -written);
  arch::setSystemCallResult(registers, written + std::max(arch::systemCallResult(registers), 0L));
  writeRegisters(thread, registers);
  thread.partialWrite.reset();
}

}  // namespace

void keepWriteGoing(Thread& thread, arch::Registers& registers) {
  long number = arch::systemCallNumber(registers);
  if (thread.call() || !arch::systemCalls(registers).writes.has(number) || !isPartial(registers)) return;
  if (isSettled(thread, registers)) return;
  if (!thread.partialWrite) {
    if (!canBlock(thread, arch::systemCallArgument(registers, kDescriptor))) return;
    thread.partialWrite.emplace();
  }
  thread.partialWrite->written += arch::systemCallResult(registers);
  skip(registers, arch::systemCallResult(registers));
  requestRestart(registers);
  thread.partialWrite->registers = registers;
  writeRegisters(thread, registers);
}

bool followWrite(Thread& thread, arch::Registers& registers) {
  if (!thread.partialWrite) return false;
  bool& isInKernel = thread.partialWrite->isInKernel;
  isInKernel = !isInKernel;
  if (isInKernel) return false;
  if (isPartial(registers) || restartsSystemCall(registers) || arch::systemCallResult(registers) == -EINTR) return true;
  finish(thread, registers);
  return false;
}

void cutWriteShort(Thread& thread) {
  arch::Registers registers;
  if (!thread.partialWrite || !arch::getRegisters(thread.tid, registers)) return;
  // It was caught in user mode, just before the instruction.
  if (arch::systemCallNumber(registers) < 0) {
    Word address = arch::programCounter(registers);
    registers = thread.partialWrite->registers;
    setResumeAddress(registers, address);
  }
  finish(thread, registers);
}
