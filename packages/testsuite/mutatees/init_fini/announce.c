#include "mutatee.h"

#include <stdio.h>
#include <unistd.h>

/* The last of these come after the verdict, so they go to the mutator by way of the output. */
PROBED void announce(const char *event) { dprintf(STDOUT_FILENO, "event: %s\n", event); }

TEST(init_fini_callback) { announce("body"); }
