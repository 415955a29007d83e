#include "mutatee.h"

C_LINKAGE int same_name(void);
C_LINKAGE int second_replacement(int value);

PROBED int same_name(void) { return 2; }
PROBED int second_replacement(int value) { return value + 4000; }
