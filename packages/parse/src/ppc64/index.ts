import { ppc64 as isa, RegisterSet } from "@bpatch/instruction";
import type { Architecture } from "../architecture.js";
import { searchOfWords } from "../risc/words.js";
import { idiomsOf } from "./idioms.js";
import { isImplausible, isPrologue, targetOf } from "./patterns.js";
import { semantics } from "./semantics.js";
import { fillerAt } from "./filler.js";
import { veneerScratch } from "./veneers.js";

export function ppc64(): Architecture {
  const { r1, r2, r3, r13, r14, lr, cr0, f0, v0 } = isa.reg;
  const range = (first: number, count: number) => RegisterSet.range(first, count);
  return {
    returnAddressSize: 0,
    functionAlignment: 4,
    // r11 is a nested function's static chain, r12 the callee's own address, and a tail call passes on lr.
    arguments: range(r3, 10).with(lr),
    vectorArguments: range(f0 + 1, 13).union(range(v0 + 2, 12)),
    results: range(r3, 2)
      .union(range(f0 + 1, 8))
      .union(range(v0 + 2, 8)),
    calleeSaved: range(r14, 18)
      .with(r1, r2, r13)
      .union(range(cr0 + 2, 3))
      .union(range(f0 + 14, 18))
      .union(range(v0 + 20, 12)),
    // The TOC's address and the thread pointer.
    reserved: RegisterSet.of(r2, r13),
    veneerScratch: veneerScratch(),
    conditionFlags: range(cr0, 8),
    semantics,
    search: searchOfWords(targetOf),
    idiomsOf,
    fillerAt,
    isImplausible,
    isPrologue,
  };
}
