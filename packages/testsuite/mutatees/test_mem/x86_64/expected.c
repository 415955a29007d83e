#include "../accesses.h"

static const struct access accesses[] = {
    {STACK, 8}, {0, 4},    {8, 8},     {28, 2},  {40, 1},  {48, 4},   {56, 8},
    {8, 8},     {STACK, 8}, {64, 8},   {STACK, 8}, {80, 10}, {96, 8},  {112, 16},
    {129, 16},  {192, 0},  {256, 0},   {4, 4},   {UNTAKEN_MOVE, 4},   {THREAD, 8},
    {320, 8},   {0, 8},    {328, 20},  {400, 5}, {416, 5}, {STACK, 8}, {STACK, 8},
};

const struct listing expected = {accesses, LENGTH(accesses), 16, 10, 2, builtin_thread_pointer};
