import { type Register, RegisterSet } from "../../register-set.js";
import type { UseCollector } from "../../use-collector.js";
import { type Layout, REX_B } from "../encoding/layout.js";
import { reg, registerSets, statusFlags } from "../registers.js";

const flagList = [...statusFlags];
const accumulator = [reg.rax];

/** Takes back the overwrites that depend on a run-time value. */
export function keepUncertainWrites(layout: Layout, use: UseCollector): void {
  const { map, opcode } = layout;
  if (layout.encoding !== "legacy") return;
  if (map === 0) {
    // A shift by cl, or a repeated comparison, leaves the flags alone when its count is 0.
    const repeatsComparison = layout.repeatPrefix !== 0 && (opcode & 0xf6) === 0xa6;
    if ((opcode & 0xfe) === 0xd2 || repeatsComparison) use.mayPreserve(flagList);
  } else if (map === 1) {
    if (opcode === 0xa5 || opcode === 0xad) use.mayPreserve(flagList);
    // cmpxchg writes rax only on failure.
    if (opcode === 0xb1) use.mayPreserve(accumulator);
  }
}

/** Vector instructions that do no floating-point arithmetic. The others use mxcsr for rounding and status. */
const ignoresMxcsr =
  /^v?(mov|p|and|or|xor|shuf|unpck|blend|broadcast|insert|extract|zero|aes|sha|lddqu|mask)/;

/** Adds what iced-x86 leaves out: state that no operand names, and what the kernel does. */
export function addHiddenUse(mnemonic: string, layout: Layout, use: UseCollector): void {
  const read = (set: Iterable<Register>) => [...set].forEach((register) => use.read(register));
  const write = (set: Iterable<Register>) => [...set].forEach((register) => use.write(register));
  const update = (register: Register) => {
    use.read(register);
    use.write(register);
  };
  const registers = registerSets(layout.wordSize);
  const { reads, writes } = use.result();
  const touched = reads.union(writes);
  const extendedState = registers.vector.union(registers.mask).union(registers.float).with(reg.other);

  const isX87 = layout.map === 0 && ((layout.opcode & 0xf8) === 0xd8 || layout.opcode === 0x9b);
  if (isX87 || touched.has(reg.x87) || mnemonic.endsWith("emms")) update(reg.x87);
  const converts = mnemonic.includes("cvt");
  if (converts || (touched.intersects(registers.vector) && !ignoresMxcsr.test(mnemonic))) update(reg.mxcsr);

  if (/^f?xsave/.test(mnemonic)) read(extendedState);
  else if (/^f?xrstor/.test(mnemonic)) write(extendedState);
  else if (mnemonic.endsWith("ldmxcsr")) use.overwrite(reg.mxcsr);
  else if (mnemonic.endsWith("stmxcsr")) use.read(reg.mxcsr);
  else if (/^rd[fg]sbase/.test(mnemonic)) use.read(mnemonic[2] === "f" ? reg.fsBase : reg.gsBase);
  else if (/^wr[fg]sbase/.test(mnemonic)) use.overwrite(mnemonic[2] === "f" ? reg.fsBase : reg.gsBase);
  // With REX.B, some processors run `pause` as an exchange.
  else if (mnemonic === "pause" && layout.rex & REX_B) [reg.rax, reg.r8].forEach(update);
  else if (mnemonic === "rcl" || mnemonic === "rcr") {
    // Processors differ over a rotation that comes full circle.
    update(reg.of);
    update(reg.cf);
  } else if (mnemonic === "insertq") read(writes);
  else if (mnemonic === "syscall" && layout.wordSize === 8) {
    use.clear();
    read([reg.rax, reg.rdi, reg.rsi, reg.rdx, reg.r10, reg.r8, reg.r9, reg.rsp]);
    for (const register of [reg.rax, reg.rcx, reg.r11]) use.overwrite(register);
  } else if (mnemonic === "vzeroupper") {
    use.clear();
    for (const register of RegisterSet.range(reg.upper0, 2 * layout.wordSize)) use.overwrite(register);
  } else if (/^(int|syscall|sysenter|vm(m?call|gexit)|encl[suv]|xbegin|xabort)$/.test(mnemonic)) {
    // What these read and write is up to the kernel, the hypervisor or the transaction.
    use.clear();
    read(registers.general.union(registers.flag));
    write(registers.general.without(reg.rsp).union(statusFlags));
  }
}

/** What Linux does for `int 0x80` in 32-bit code. */
export function useAsSystemCall32(use: UseCollector): void {
  use.clear();
  for (const register of registerSets(4).general) use.read(register);
  use.overwrite(reg.rax);
}

/** The use of bytes whose meaning is unknown. */
export function assumeAnyUse(layout: Layout, use: UseCollector): void {
  use.touch(registerSets(layout.wordSize).all);
}
