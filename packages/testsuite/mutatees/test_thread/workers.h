#ifndef WORKERS_H
#define WORKERS_H

#include <pthread.h>

#include "mutatee.h"

#define WORKERS 8

C_LINKAGE pthread_t workers[WORKERS];
C_LINKAGE volatile int workers_released;

/* Each worker is given its number. */
C_LINKAGE void start_workers(void *(*work)(void *));
C_LINKAGE void join_workers(void);
C_LINKAGE void await_release(void);

#endif
