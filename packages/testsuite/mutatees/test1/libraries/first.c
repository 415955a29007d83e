#include "mutatee.h"

/* A mutatee does not export its harness, so these answer by their results. */
C_LINKAGE int same_name(void);
C_LINKAGE int first_original(int value);
C_LINKAGE int first_other_original(int value);
C_LINKAGE int first_replacement(int value);

PROBED int same_name(void) { return 1; }
PROBED int first_original(int value) { return value + 100; }
PROBED int first_other_original(int value) { return value + 200; }
PROBED int first_replacement(int value) { return value + 3000; }
