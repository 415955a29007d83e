import { type Operand, x86 } from "@bpatch/instruction";
import type { Mode } from "./mode.js";

const LONGEST_FUNCTION = 64;
/** With room for a thunk that gives the program counter. */
const MOST_INSTRUCTIONS = 24;

/** A constant, plus the thread pointer so many times. */
type Sum = readonly [constant: number, threadPointers: number];

/** Follows `__errno_location`, which in every C library adds a constant or a word of its GOT to the thread pointer. */
export function errnoOffsetIn(
  { isa, wordSize, threadSegment }: Mode,
  address: number,
  read: (address: number, size: number) => Uint8Array,
): number | undefined {
  const values = new Map<number, Sum | undefined>();
  const returns: number[] = [];

  const wordAt = (place: number) => {
    const bytes = Buffer.from(read(wordSize === 4 ? place >>> 0 : place, wordSize));
    return wordSize === 4 ? bytes.readInt32LE() : Number(bytes.readBigInt64LE());
  };
  const valueOf = (operand: Operand): Sum | undefined => {
    if (operand.kind === "immediate") return [Number(operand.value), 0];
    if (operand.kind === "register") return values.get(operand.register);
    if (operand.kind !== "memory" || operand.index !== null) return undefined;
    const { base, segment, displacement } = operand;
    if (segment === threadSegment) return base === null && displacement === 0 ? [0, 1] : undefined;
    if (base === x86.reg.rsp) return displacement === 0 && returns.length > 0 ? [returns[0], 0] : undefined;
    const from: Sum | undefined = base === null ? [0, 0] : values.get(base);
    return from?.[1] === 0 ? [wordAt(from[0] + displacement), 0] : undefined;
  };

  let [start, next, code] = [address, address, read(address, LONGEST_FUNCTION)];
  const goTo = (target: number) => ([start, next, code] = [target, target, read(target, LONGEST_FUNCTION)]);
  for (let count = 0; count < MOST_INSTRUCTIONS && next - start < code.length; count++) {
    const instruction = isa.decode(code, next - start, next);
    const { mnemonic, flow } = instruction;
    const [target, source] = instruction.operands;
    next = instruction.end;
    if (flow === "call" && instruction.target !== null) {
      returns.unshift(next);
      goTo(instruction.target);
    } else if (flow === "return") {
      const back = returns.shift();
      const [constant, threadPointers] = values.get(x86.reg.rax) ?? [0, 0];
      // An offset of 0 is a word of the GOT that the loader has not filled in yet.
      if (back === undefined) return threadPointers === 1 && constant !== 0 ? constant : undefined;
      goTo(back);
    } else if (!instruction.isBranchMarker && !instruction.isNop) {
      if (target?.kind !== "register" || !source) return undefined;
      const before: Sum | undefined = mnemonic === "mov" ? [0, 0] : values.get(target.register);
      const added = ["mov", "add"].includes(mnemonic) ? valueOf(source) : undefined;
      values.set(target.register, before && added && [before[0] + added[0], before[1] + added[1]]);
    }
  }
  return undefined;
}
