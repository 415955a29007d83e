import { aarch64 as isa, RegisterSet } from "@bpatch/instruction";
import type { Architecture } from "../architecture.js";
import { searchOfWords } from "../risc/words.js";
import { idiomsOf } from "./idioms.js";
import { fillerAt, isImplausible, isPrologue, targetOf } from "./patterns.js";
import { semantics } from "./semantics.js";

export function aarch64(): Architecture {
  const { x0, x16, x17, x18, x19, lr, sp, v0, nzcv } = isa.reg;
  return {
    returnAddressSize: 0,
    functionAlignment: 4,
    // x8 points to the place for a large result, and a tail call passes on the return address.
    arguments: RegisterSet.range(x0, 9).with(lr),
    vectorArguments: RegisterSet.range(v0, 8),
    results: RegisterSet.range(x0, 2).union(RegisterSet.range(v0, 4)),
    calleeSaved: RegisterSet.range(x19, 11)
      .with(sp)
      .union(RegisterSet.range(v0 + 8, 8)),
    // A shadow stack's pointer, or a nested function's static chain.
    reserved: RegisterSet.of(x18),
    veneerScratch: RegisterSet.of(x16, x17),
    conditionFlags: RegisterSet.of(nzcv),
    semantics,
    search: searchOfWords(targetOf),
    idiomsOf,
    fillerAt,
    isImplausible,
    isPrologue,
  };
}
