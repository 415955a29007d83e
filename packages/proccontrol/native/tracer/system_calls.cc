#include "system_calls.h"

#include <sys/syscall.h>

// The newer ABIs have only the successors of these.
#ifndef SYS_vfork
#define SYS_vfork SystemCalls::kAbsent
#endif
#ifndef SYS_poll
#define SYS_poll SystemCalls::kAbsent
#endif
#ifndef SYS_epoll_wait
#define SYS_epoll_wait SystemCalls::kAbsent
#endif
// Only some have this besides sendto.
#ifndef SYS_send
#define SYS_send SystemCalls::kAbsent
#endif

const SystemCalls nativeSystemCalls = {
    SYS_restart_syscall,
    SYS_getpid,
    SYS_close,
    SYS_exit,
    SYS_clone,
    SYS_vfork,
    {{SYS_write, SYS_send, SYS_sendto}},
    {{SYS_nanosleep, SYS_clock_nanosleep, SYS_poll, SYS_futex, SYS_rt_sigreturn}},
    {{SYS_epoll_wait, SYS_epoll_pwait}},
};

long numberLoadedNearby(const Memory& memory, Word end, NumberLoad load, uint32_t boundary) {
  constexpr Word kReach = 24;
  uint32_t instruction;
  for (Word count = 1; count <= kReach; count++) {
    if (!memory.read(end - count * sizeof instruction, &instruction, sizeof instruction)) break;
    if (instruction == boundary) break;
    if ((instruction & load.mask) == load.bits) return static_cast<uint16_t>(instruction >> load.shift);
  }
  return -1;
}
