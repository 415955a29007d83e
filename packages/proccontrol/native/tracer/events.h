// The queue of events for the client, which fetches them when a bell rings.
#pragma once

#include "tracee.h"

// The descriptors that the tracer is started with.
constexpr int kClientSocket = 3;
constexpr int kBells[] = {4, 5};

// Starts an event, whose other fields the caller adds. Nothing is said of a process that is being left.
Writer& emit(Event kind, const Process& process);
Writer& emit(Event kind, Thread& thread);
void describe(Writer& out, Thread& thread);

bool isQueueFull();
void takeEvents(Writer& out);
