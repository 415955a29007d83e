import { RegisterSet, x86_64 as isa } from "@bpatch/instruction";
import type { Architecture } from "../architecture.js";
import { search } from "../x86/search.js";
import { semanticsFor } from "../x86/semantics.js";
import { absoluteTable, isImplausible, isPrologue } from "./patterns.js";

export function x86_64(): Architecture {
  const { rax, rbx, rcx, rdx, rsi, rdi, rsp, rbp, r8, r9, r10, r12, r13, r14, r15, df, xmm0, x87 } = isa.reg;
  return {
    returnAddressSize: 8,
    functionAlignment: 16,
    // rax counts the vector arguments of a variadic call, and r10 is a nested function's static chain.
    arguments: RegisterSet.of(rdi, rsi, rdx, rcx, r8, r9, rax, r10, df),
    vectorArguments: RegisterSet.range(xmm0, 8),
    results: RegisterSet.of(rax, rdx, xmm0, xmm0 + 1, x87),
    calleeSaved: RegisterSet.of(rbx, rsp, rbp, r12, r13, r14, r15),
    conditionFlags: isa.statusFlags,
    semantics: semanticsFor(8),
    search,
    absoluteTable,
    isImplausible,
    isPrologue,
  };
}
