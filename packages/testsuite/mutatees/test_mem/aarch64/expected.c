#include "../accesses.h"

static const struct access accesses[] = {
    {STACK, 16}, {0, 4},   {8, 8},   {28, 2},     {40, 1},   {4, 4},   {48, 4},   {56, 8},   {56, 8},
    {8, 8},      {64, 8},  {56, 1},  {80, 16},    {76, 4},   {112, 16}, {129, 16}, {192, 0}, {256, 0},
    {THREAD, 8}, {320, 48}, {368, 8}, {376, 8},   {368, 2},  {STACK, 16}, {STACK, 16},
};

const struct listing expected = {accesses, LENGTH(accesses), 14, 9, 2, builtin_thread_pointer};
