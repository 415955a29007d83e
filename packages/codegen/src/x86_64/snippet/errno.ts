import { type Operand, x86_64 } from "@bpatch/instruction";

const LONGEST_FUNCTION = 64;

/** A constant, plus the thread pointer so many times. */
type Sum = readonly [constant: number, threadPointers: number];

/** Follows `__errno_location`, which in every C library adds a constant or a word of its GOT to `fs:0`. */
export function errnoOffset(
  address: number,
  read: (address: number, size: number) => Uint8Array,
): number | undefined {
  const code = read(address, LONGEST_FUNCTION);
  const values = new Map<number, Sum | undefined>();

  const valueOf = (operand: Operand): Sum | undefined => {
    if (operand.kind === "immediate") return [Number(operand.value), 0];
    if (operand.kind === "register") return values.get(operand.register);
    if (operand.kind !== "memory" || operand.base !== null || operand.index !== null) return undefined;
    if (operand.segment === x86_64.reg.fsBase) return operand.displacement === 0 ? [0, 1] : undefined;
    return [Number(Buffer.from(read(operand.displacement, 8)).readBigInt64LE()), 0];
  };

  for (let offset = 0; offset < code.length;) {
    const instruction = x86_64.isa.decode(code, offset, address + offset);
    offset += instruction.length;
    if (instruction.flow === "return") {
      const [constant, threadPointers] = values.get(x86_64.reg.rax) ?? [0, 0];
      // An offset of 0 is a word of the GOT that the loader has not filled in yet.
      return threadPointers === 1 && constant !== 0 ? constant : undefined;
    }
    if (instruction.isBranchMarker || instruction.isNop) continue;
    const [target, source] = instruction.operands;
    if (target?.kind !== "register" || !source) return undefined;
    const before: Sum | undefined = instruction.mnemonic === "mov" ? [0, 0] : values.get(target.register);
    const added = ["mov", "add"].includes(instruction.mnemonic) ? valueOf(source) : undefined;
    values.set(target.register, before && added && [before[0] + added[0], before[1] + added[1]]);
  }
  return undefined;
}
