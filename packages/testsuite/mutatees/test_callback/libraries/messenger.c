#include <bpatch.h>

#include "mutatee.h"

struct report {
  int32_t kind, value;
};

C_LINKAGE void send_report(int kind, int value);
PROBED void send_report(int kind, int value) {
  struct report report = {kind, value};
  DYNINSTuserMessage(&report, sizeof report);
}
