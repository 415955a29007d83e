#include "mutatee.h"

#include <dlfcn.h>

PROBED int redirected(int value) { return note("redirected"), value; }
PROBED int removed(int value) { return note("removed"), value; }
PROBED int sent_to_library(int value) { return note("sent"), value; }
PROBED int substitute(int value) { return value + 2000; }
PROBED int own_original(int value) { return value + 1; }
PROBED int own_other_original(int value) { return value + 2; }

PROBED void make_three_calls(void) {
  note_value(redirected(14));
  removed(15);
  note_value(sent_to_library(16));
  NO_TAIL_CALL();
}

TEST(test1_14) {
  make_three_calls();
  CHECK_NOTES("2014 3016");
}

TEST(test1_22) {
  void *library = dlopen("first.so", RTLD_NOW | RTLD_NOLOAD);
  int (*original)(int) = (int (*)(int))dlsym(library, "first_original");
  int (*other_original)(int) = (int (*)(int))dlsym(library, "first_other_original");
  CHECK_EQUAL(own_original(1), 2001);
  CHECK_EQUAL(own_other_original(2), 3002);
  CHECK_EQUAL(original(3), 4003);
  CHECK_EQUAL(other_original(4), 2004);
}

TEST(idle) {}
