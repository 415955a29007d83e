#pragma once

#include <sys/types.h>

// Acts on one result of waitpid.
void handleStatus(pid_t tid, int status);
