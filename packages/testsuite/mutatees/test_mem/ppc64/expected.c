#include <stddef.h>

#include "../accesses.h"

static const struct access accesses[] = {
    {STACK, 8}, {0, 4},    {8, 8},    {28, 2},  {40, 1},  {48, 4},     {56, 8},    {8, 8},     {64, 8},    {8, 4},
    {80, 8},    {96, 4},   {112, 16}, {129, 16}, {192, 0}, {256, 0}, {256, 128}, {STACK, 8}, {STACK, 8},
};

const struct listing expected = {accesses, LENGTH(accesses), 9, 8, 2, NULL};
