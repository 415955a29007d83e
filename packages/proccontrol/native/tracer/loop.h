// The tracer's one loop. A request that has to wait runs it too, so no process stalls behind another.
#pragma once

#include <functional>

#include "tracee.h"

void startLoop();
// Serves the traced processes until a request can be read. False if the tracer has been told to end.
bool serveUntilRequest();
// Serves the traced processes until `isDone`. False if the time ran out first.
bool serveUntil(const std::function<bool()>& isDone, Clock::duration limit);
// Serves what is ready now.
void serveReady();
