import type { RegisterFile } from "../isa.js";
import { type AddRegister, registerLookups } from "../register-file.js";
import { addCommonRegisters, reg as x86, registerSets } from "../x86/registers.js";

export { statusFlags } from "../x86/registers.js";

/** Register numbers: those of their counterparts on x86-64. There are 8 each of `k0`, `xmm0` and `upper0`. */
// prettier-ignore
export const reg = {
  eax: x86.rax, ecx: x86.rcx, edx: x86.rdx, ebx: x86.rbx, esp: x86.rsp, ebp: x86.rbp, esi: x86.rsi, edi: x86.rdi,
  of: x86.of, sf: x86.sf, zf: x86.zf, af: x86.af, cf: x86.cf, pf: x86.pf, df: x86.df,
  x87: x86.x87, mxcsr: x86.mxcsr, fsBase: x86.fsBase, gsBase: x86.gsBase, other: x86.other,
  k0: x86.k0, xmm0: x86.xmm0, upper0: x86.upper0,
} as const;

function listRegisters(add: AddRegister): void {
  "eax ecx edx ebx esp ebp esi edi".split(" ").forEach((name, n) => {
    add(n, name, "general", 4, n);
    add(reg.k0 + n, `k${n}`, "mask", 8, 93 + n);
    add(reg.xmm0 + n, `xmm${n}`, "vector", 16, 21 + n);
    add(reg.upper0 + n, `zmm${n}_upper`, "vector", 48, null);
  });
  addCommonRegisters(add);
  add(reg.mxcsr, "mxcsr", "float", 4, 39);
  add(reg.fsBase, "fs_base", "system", 4, null);
  add(reg.gsBase, "gs_base", "system", 4, null);
}

export const registers: RegisterFile = {
  stackPointer: reg.esp,
  framePointer: reg.ebp,
  ...registerSets(4),
  ...registerLookups("IA-32", listRegisters),
};
