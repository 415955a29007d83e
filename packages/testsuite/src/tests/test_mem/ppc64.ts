import type { Listing } from "./listing.js";

export const ppc64: Listing = {
  registers: Array.from({ length: 32 }, (_, number) => `r${number}`),
  accesses: () => [
    "store r1-8 8",
    "load r3 4",
    "load r3+8 8",
    "load r3+r5*1 2",
    "store r3+40 1",
    "store r7+48 4",
    "store r7+r5*1 8",
    "load r7-48 8",
    "store r5 8",
    "load r7 4",
    "load r3+80 8",
    "store r3+96 4",
    "load r3+r5*1 16",
    "store r3+r5*1 16",
    "prefetch0 r3+r5*1 0",
    "prefetch32 r5 0",
    "store r5 128",
    "load r1-8 8",
    "load r1-8 8",
  ],
};
