/*
 * For mutatees, and for libraries that a mutator loads into them. There is nothing to link with.
 * It is C99 or C++, and needs no feature-test macro.
 */
#ifndef BPATCH_H
#define BPATCH_H

#include <errno.h>
#include <stdint.h>
#include <sys/syscall.h>

/* The C library's own function, under a name that cannot clash with how <unistd.h> declares it. */
extern long bpatch_syscall_(long number, ...) __asm__("syscall");

enum {
  BPATCH_SIGURG_ = 23,
  BPATCH_SIG_UNBLOCK_ = 1,
  BPATCH_SIG_SETMASK_ = 2,
  BPATCH_SI_QUEUE_ = -1,
  BPATCH_AT_FDCWD_ = -100,
  BPATCH_O_CLOEXEC_ = 02000000,
  BPATCH_DOORBELL_MARK_ = 0x62706174
};

static inline int bpatch_is_traced_(void) {
  static const char label[] = "TracerPid:\t";
  const long label_size = (long)sizeof label - 1;
  char text[512];
  long size, at;
  long file = bpatch_syscall_(SYS_openat, (long)BPATCH_AT_FDCWD_, "/proc/self/status", (long)BPATCH_O_CLOEXEC_);
  if (file < 0) return 0;
  size = bpatch_syscall_(SYS_read, file, text, sizeof text);
  bpatch_syscall_(SYS_close, file);
  for (at = 0; at + label_size < size; at++) {
    if (__builtin_memcmp(text + at, label, sizeof label - 1) == 0) return text[at + label_size] != '0';
  }
  return 0;
}

/* The message travels as a SIGURG, which a tracer takes and which is otherwise ignored, unless it is caught. */
static inline int bpatch_can_ring_(void) {
  unsigned long action[5] = {0, 0, 0, 0, 0};
  bpatch_syscall_(SYS_rt_sigaction, (long)BPATCH_SIGURG_, 0L, action, sizeof(uint64_t));
  return action[0] <= 1 || bpatch_is_traced_();
}

/*
 * Sends a copy of `size` bytes to the mutator's user-event callbacks, and gives 0 on success. It does not wait
 * for them, and one thread's messages arrive in order. If no mutator listens, the message goes nowhere.
 * It may be called from a signal handler, and leaves errno alone.
 */
static inline int DYNINSTuserMessage(const void *message, unsigned int size) {
  struct {
    int32_t signal, mark, code;
    uint32_t sender[3];
    uint64_t address, size, rest[11];
  } info = {BPATCH_SIGURG_, BPATCH_DOORBELL_MARK_, BPATCH_SI_QUEUE_, {0}, (uintptr_t)message, size, {0}};
  uint64_t urgent = (uint64_t)1 << (BPATCH_SIGURG_ - 1), blocked = 0;
  int saved_errno = errno;
  long result = 0;

  if (!message && size > 0) return -1;
  /* The kernel passes on only these three words of a 32-bit program's, so they say where the others are. */
  info.sender[sizeof(void *) == 8] = UINT32_MAX;
  if (sizeof(void *) == 4) info.sender[1] = (uint32_t)(uintptr_t)&info.address;
  if (bpatch_can_ring_()) {
    bpatch_syscall_(SYS_rt_sigprocmask, (long)BPATCH_SIG_UNBLOCK_, &urgent, &blocked, sizeof urgent);
    result = bpatch_syscall_(SYS_rt_tgsigqueueinfo, bpatch_syscall_(SYS_getpid), bpatch_syscall_(SYS_gettid),
                             (long)BPATCH_SIGURG_, &info);
    if (blocked & urgent) bpatch_syscall_(SYS_rt_sigprocmask, (long)BPATCH_SIG_SETMASK_, &blocked, 0L, sizeof blocked);
  }
  errno = saved_errno;
  return result == 0 ? 0 : -1;
}

/* A lock that needs no threading library, so that it can be used in the instrumentation of one. */
typedef struct {
  /* The kernel's id of the thread that holds it, or 0. */
  int owner;
} dyninst_lock_t;

#define DYNINST_LOCK_INITIALIZER {0}
#define DECLARE_DYNINST_LOCK(name) dyninst_lock_t name = DYNINST_LOCK_INITIALIZER

/* The thread that holds the lock has ended, so it will never be free. */
#define DYNINST_LIVE_LOCK (-1)
/* The calling thread holds the lock already. */
#define DYNINST_DEAD_LOCK (-2)

static inline void dyninst_init_lock(dyninst_lock_t *lock) { __atomic_store_n(&lock->owner, 0, __ATOMIC_RELEASE); }

/* A lock owns no resources. */
static inline void dyninst_free_lock(dyninst_lock_t *lock) { (void)lock; }

/* Gives 0 once the lock is taken, or DYNINST_DEAD_LOCK or DYNINST_LIVE_LOCK if it never could be. */
static inline int dyninst_lock(dyninst_lock_t *lock) {
  int self = (int)bpatch_syscall_(SYS_gettid), saved_errno = errno;
  for (;;) {
    int owner = 0, has_ended;
    if (__atomic_compare_exchange_n(&lock->owner, &owner, self, 0, __ATOMIC_ACQUIRE, __ATOMIC_RELAXED)) return 0;
    if (owner == self) return DYNINST_DEAD_LOCK;
    has_ended = bpatch_syscall_(SYS_tgkill, bpatch_syscall_(SYS_getpid), (long)owner, 0L) != 0 && errno == ESRCH;
    errno = saved_errno;
    if (has_ended && __atomic_load_n(&lock->owner, __ATOMIC_RELAXED) == owner) return DYNINST_LIVE_LOCK;
    bpatch_syscall_(SYS_sched_yield);
  }
}

static inline void dyninst_unlock(dyninst_lock_t *lock) { __atomic_store_n(&lock->owner, 0, __ATOMIC_RELEASE); }

#endif
