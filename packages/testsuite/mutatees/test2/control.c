#include "mutatee.h"

#include <dlfcn.h>
#include <stddef.h>

volatile int written_at_stop;

TEST(test2_6) {
  stop_self();
  CHECK(dlopen(test_arguments[0], RTLD_NOW) != NULL);
  stop_self();
}

TEST(test2_7) {
  int *flag = (int *)dlsym(RTLD_DEFAULT, "plugin_was_initialised");
  CHECK(flag && *flag);
}

PROBED int read_after_stop(void) { return written_at_stop; }

TEST(test2_8) { CHECK_EQUAL(read_after_stop(), 28); }
