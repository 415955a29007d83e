// Every record starts with two words: the ticks and the stack pointer in 48 bits each, and above each of them half of
// a key for the thread. A long trace is as quick as its records are short.
import { build, type Expr } from "@bpatch/codegen";
import { builtin } from "@bpatch/symtab";
import { int } from "./int.js";

export const STAMP_BYTES = 16;
/** The key is the thread pointer's next 32 bits above these, which alignment leaves zero. */
const ALIGNMENT_BITS = 4;

const shifted = (value: Expr, direction: "<<" | ">>", bits: number) =>
  build.arithmetic(direction, build.cast(builtin.unsignedLongLong, value), int(bits));

export function stampWords(stackPointer: Expr): Expr[] {
  return [build.ticks(), stackPointer].map((value, half) =>
    build.arithmetic(
      "|",
      shifted(shifted(value, "<<", 16), ">>", 16),
      shifted(shifted(build.threadPointer(), ">>", ALIGNMENT_BITS + 16 * half), "<<", 48),
    ),
  );
}

export const threadAt = (view: DataView, offset: number): number =>
  view.getUint16(offset + 6, true) | (view.getUint16(offset + 14, true) << 16);

export const stackPointerAt = (view: DataView, offset: number): number =>
  view.getUint32(offset + 8, true) + view.getUint16(offset + 12, true) * 2 ** 32;
