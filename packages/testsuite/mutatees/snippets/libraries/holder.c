#include "mutatee.h"

int held_int = 5;
long long held_long = 0x123456789a;
int *held_pointer = &held_int;
float held_float = 5.5f;
char held_char = 'x';
short held_short = -300;

C_LINKAGE int held_int_is_changed(void);
PROBED int held_int_is_changed(void) { return held_int == 777; }
