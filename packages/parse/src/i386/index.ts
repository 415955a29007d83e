import { i386 as isa, RegisterSet } from "@bpatch/instruction";
import type { Architecture } from "../architecture.js";
import { search } from "../x86/search.js";
import { semanticsFor } from "../x86/semantics.js";
import { idiomsOf } from "./idioms.js";
import { isImplausible, isPrologue } from "./patterns.js";

export function i386(): Architecture {
  const { eax, ebx, ecx, edx, esi, edi, esp, ebp, df, xmm0, x87 } = isa.reg;
  return {
    returnAddressSize: 4,
    functionAlignment: 16,
    // Arguments go on the stack, but compilers use these three for local functions, and glibc for a few others.
    arguments: RegisterSet.of(eax, edx, ecx, df),
    vectorArguments: RegisterSet.range(xmm0, 3),
    results: RegisterSet.of(eax, edx, xmm0, x87),
    calleeSaved: RegisterSet.of(ebx, esp, ebp, esi, edi),
    conditionFlags: isa.statusFlags,
    semantics: semanticsFor(4),
    search,
    idiomsOf,
    isImplausible,
    isPrologue,
  };
}
