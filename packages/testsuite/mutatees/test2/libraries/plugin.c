#include "mutatee.h"

int plugin_was_initialised;

__attribute__((constructor)) static void initialise(void) { plugin_was_initialised = 1; }
