#include "mutatee.h"

volatile int flow_sink;

PROBED void flow_step(int value) { flow_sink += value; }
PROBED void flow_other_step(int value) { flow_sink -= value; }

/* Needs many integer and floating-point registers at once. */
#define ARITHMETIC(seed)                                                                           \
  long a = seed, b = 3, c = 5, d = 7;                                                              \
  double x = 0.5, y = 1.25;                                                                        \
  for (int i = 0; i < 6; i++) {                                                                    \
    if ((a + i) % 3 == 0) {                                                                        \
      a = a * b + c / (i + 1);                                                                     \
      x = x * y + (double)d;                                                                       \
    } else {                                                                                       \
      b += a % 11, c ^= b << 2, d -= i;                                                            \
      y = y / 2 + x;                                                                               \
    }                                                                                              \
  }                                                                                                \
  return a + b + c + d + (long)(x * 16 + y * 16)

PROBED long arithmetic_probed(long seed) { ARITHMETIC(seed); }
PROBED long arithmetic_untouched(long seed) { ARITHMETIC(seed); }

static long arithmetic_expected;
static int arithmetic_calls, arithmetic_mistakes;

PROBED void arithmetic_between(void) {
  arithmetic_calls++;
  if (arithmetic_untouched(4) != arithmetic_expected) arithmetic_mistakes++;
}

TEST(test1_20) {
  arithmetic_expected = arithmetic_untouched(4);
  CHECK_EQUAL(arithmetic_probed(9), arithmetic_untouched(9));
  CHECK(arithmetic_calls > 60);
  CHECK_EQUAL(arithmetic_mistakes, 0);
}

PROBED void flow_diamond(int x) {
  if (x > 3) flow_sink = 1;
  else flow_sink++;
}

#define FLOW_CASE(n) case n: flow_sink = flow_sink * (n + 2) + n; break;

/* With ten cases, gcc for AArch64 would make no jump table. */
PROBED void flow_switch(int x) {
  switch (x) {
    FLOW_CASE(0) FLOW_CASE(1) FLOW_CASE(2) FLOW_CASE(3) FLOW_CASE(4) FLOW_CASE(5)
    FLOW_CASE(6) FLOW_CASE(7) FLOW_CASE(8) FLOW_CASE(9) FLOW_CASE(10) FLOW_CASE(11)
  }
}

TEST(test1_33) {
  flow_diamond(1);
  flow_switch(2);
}

PROBED void flow_nest(int n) {
  flow_step(0);
  for (int i = 0; i < n; i++) {
    flow_other_step(i);
    for (int j = 0; j < n; j++) {
      for (int k = 0; k < n; k++) {
        flow_diamond(k);
        flow_step(k);
      }
    }
    flow_switch(i);
    for (int j = 0; j < n; j++) flow_other_step(j);
  }
  flow_switch(0);
}

TEST(test1_34) { flow_nest(2); }
TEST(test1_38) { flow_nest(2); }

/* The loop begins at the second instruction: on x86, within the bytes that a jump at the entry would replace. */
#if defined __x86_64__
#define TIGHT_SUM "xor %eax, %eax; 1: add %edi, %eax; dec %edi; jnz 1b; ret"
#elif defined __i386__
#define TIGHT_SUM "xor %eax, %eax; 1: add 4(%esp), %eax; decl 4(%esp); jnz 1b; ret"
#elif defined __aarch64__
#define TIGHT_SUM "mov w1, #0; 1: add w1, w1, w0; subs w0, w0, #1; b.ne 1b; mov w0, w1; ret"
#elif defined __powerpc64__
#define TIGHT_SUM "li 4, 0; 1: add 4, 4, 3; addic. 3, 3, -1; bne 1b; mr 3, 4; blr"
#endif

C_LINKAGE int tight_sum(int count);
__asm__(".pushsection .text\n"
        ".balign 4\n"
        ".globl tight_sum\n"
        ".type tight_sum, @function\n"
        "tight_sum: " TIGHT_SUM "\n"
        ".size tight_sum, . - tight_sum\n"
        ".popsection");

volatile int loop_entries, loop_exits, loop_limit = 3;

PROBED void count_loop_exit(void) { loop_exits++; }

PROBED void loops_nested(void) {
  for (int i = 0; i < loop_limit; i++) {
    for (int j = 0; j < loop_limit; j++) flow_step(j);
  }
}

PROBED void loops_while_and_do(void) {
  int i = 0;
  while (i < loop_limit) flow_step(i++);
  do flow_step(i--);
  while (i > loop_limit - 3);
}

PROBED void loops_with_if(void) {
  for (int i = 0; i < loop_limit; i++) {
    if (i == flow_sink) flow_sink = 7;
  }
}

#define CHECK_LOOP_RUNS(call, runs)                                                                \
  loop_entries = loop_exits = 0, call;                                                             \
  CHECK_EQUAL(loop_entries, runs), CHECK_EQUAL(loop_exits, runs)

TEST(test1_37) {
  CHECK_LOOP_RUNS(loops_nested(), 4);
  CHECK_LOOP_RUNS(loops_while_and_do(), 2);
  CHECK_LOOP_RUNS(loops_with_if(), 1);
  CHECK_LOOP_RUNS(CHECK_EQUAL(tight_sum(4), 10), 1);
}
