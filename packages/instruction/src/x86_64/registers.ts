import type { RegisterFile } from "../isa.js";
import { type AddRegister, registerLookups } from "../register-file.js";
import { addCommonRegisters, reg, registerSets } from "../x86/registers.js";

export { reg, statusFlags } from "../x86/registers.js";

function listRegisters(add: AddRegister): void {
  const names = "rax rcx rdx rbx rsp rbp rsi rdi r8 r9 r10 r11 r12 r13 r14 r15";
  const dwarfNumbers = [0, 2, 1, 3, 7, 6, 4, 5, 8, 9, 10, 11, 12, 13, 14, 15];
  names.split(" ").forEach((name, n) => add(n, name, "general", 8, dwarfNumbers[n]));
  addCommonRegisters(add);
  add(reg.mxcsr, "mxcsr", "float", 4, 64);
  add(reg.fsBase, "fs_base", "system", 8, 58);
  add(reg.gsBase, "gs_base", "system", 8, 59);
  for (let n = 0; n < 8; n++) add(reg.k0 + n, `k${n}`, "mask", 8, 118 + n);
  for (let n = 0; n < 32; n++) {
    add(reg.xmm0 + n, `xmm${n}`, "vector", 16, n < 16 ? 17 + n : 67 + (n - 16));
    add(reg.upper0 + n, `zmm${n}_upper`, "vector", 48, null);
  }
}

export const registers: RegisterFile = {
  stackPointer: reg.rsp,
  framePointer: reg.rbp,
  ...registerSets(8),
  ...registerLookups("x86-64", listRegisters),
};
