// Whether a thread should run is worked out from its state each time, and the thread is steered that way.
#pragma once

#include "tracee.h"

// Makes the thread stop before it next runs user code.
void interrupt(Thread& thread);
bool shouldRun(Thread& thread);
// Resumes or interrupts the thread, if it is not doing what it should.
void steer(Thread& thread);
void steerAll(Process& process);
// Goes on from a stop at which a thread cannot be kept. If it should not run, it stops again before user code.
void passThrough(Thread& thread, int signal = 0);
// Goes on to a stop that is known to come before any user code.
void proceed(Thread& thread, int signal = 0);

bool isStill(const Process& process);
// Stops every thread and adds to the process's pauses, or fails and leaves it as it was.
void pauseProcess(Process& process);
void unpauseProcess(Process& process);

void reportJobState(Process& process);
void endJobStop(Process& process);

// Keeps one thread stopped while in scope.
class Parking {
 public:
  explicit Parking(ThreadRef thread);
  Parking(const Parking&) = delete;
  ~Parking();

 private:
  ThreadRef thread_;
};
