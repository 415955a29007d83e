// Keeps the program from noticing that a system call of its own was interrupted.
#pragma once

#include "tracee.h"

// The kernel's own results, which a program never sees.
constexpr long kRestartSys = -512, kRestartNoIntr = -513, kRestartNoHandler = -514, kRestartBlock = -516;

constexpr bool isRestartResult(long result) {
  return result == kRestartSys || result == kRestartNoIntr || result == kRestartNoHandler || result == kRestartBlock;
}

// Whether the kernel will run the interrupted system call again, if no signal handler comes first.
bool restartsSystemCall(const arch::Registers& registers);
// Makes it do so.
void requestRestart(arch::Registers& registers);
// Whether the call has ended in a way that `keepSystemCallGoing` or `keepWriteGoing` might not let stand.
bool mayBeRunAgain(const arch::Registers& registers);
// The next instruction that the thread runs, which for a restart is the system call itself.
Word resumeAddress(const arch::Registers& registers);
void setResumeAddress(arch::Registers& registers, Word address);

// Turns the EINTR of calls such as epoll_wait into a restart. A signal handler still makes it EINTR.
// `signal` is the one that the thread has stopped for, or 0.
void keepSystemCallGoing(Thread& thread, arch::Registers& registers, int signal);
// At a system call stop outside any call. True if the wait has been interrupted, and needs `keepSystemCallGoing`.
bool followTimedWait(Thread& thread, const arch::Registers& registers);
// Sends a thread that is in an rseq critical section to its abort handler. The kernel would not do so after a call:
// it forgets the section when the thread runs elsewhere, and newer ones look for it only after an interrupt.
void abortRestartableSequence(const Thread& thread, arch::Registers& registers);
// Makes an interrupted sleep start over, for when the kernel has lost its record of the time that is left.
void restartAfresh(const Thread& thread, arch::Registers& registers);
