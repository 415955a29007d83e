#include "../accesses.h"

static const struct access accesses[] = {
    {STACK, 4}, {STACK, 4}, {STACK, 4}, {STACK, 4}, {0, 4},     {8, 4},     {28, 2},    {40, 1},
    {48, 4},    {56, 4},    {8, 4},     {STACK, 4}, {64, 4},    {STACK, 4}, {80, 10},   {96, 8},
    {112, 16},  {129, 16},  {192, 0},   {256, 0},   {4, 4},     {UNTAKEN_MOVE, 4},      {THREAD, 4},
    {320, 4},   {0, 4},     {324, 20},  {400, 5},   {416, 5},   {STACK, 4}, {STACK, 4}, {STACK, 4},
    {STACK, 4},
};

const struct listing expected = {accesses, LENGTH(accesses), 19, 12, 2, builtin_thread_pointer};
