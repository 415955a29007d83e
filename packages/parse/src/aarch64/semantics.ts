import type { Instruction, Operand, Register } from "@bpatch/instruction";
import type { Semantics } from "../architecture.js";
import {
  choice,
  type Comparison,
  constant,
  low,
  type Relation,
  scaled,
  signed,
  sum,
  type Term,
} from "../jumps/term.js";
import { conjunction, field, loaded, stepped, storesOf, unknownResult, valueOf } from "../risc/terms.js";

/** By a condition's number: eq ne cs cc mi pl vs vc hi ls ge lt gt le. */
// prettier-ignore
const RELATIONS: readonly (Relation | null)[] = [
  "equal", "different", "above-or-equal", "below", null, null, null, null,
  "above", "below-or-equal", "greater-or-equal", "less", "greater", "less-or-equal", null, null,
];

const PLAIN_LOAD = /^ld(?:u?r|n?p|ar)(s?)[bhw]?$/;
const PLAIN_STORE = /^st(u?r|n?p|lr)[bh]?$/;

const sizeOf = (operand: Operand | undefined): number => (operand?.kind === "register" ? operand.size : 8);

const relation = ({ condition }: Instruction): Relation | null =>
  typeof condition?.code === "number" ? RELATIONS[condition.code] : null;

/** `ubfm` and `sbfm` stand behind the shifts, the extensions and the moves of a bit field. */
function bitField(source: Term, size: number, rotation: number, top: number, isSigned: boolean): Term | null {
  const [from, to] = top >= rotation ? [rotation, 0] : [0, 8 * size - rotation];
  const width = top + 1 - from;
  if (!isSigned) return field(source, size, from, width, to);
  const extendsWhole = from === 0 && (width === 8 || width === 16 || width === 32);
  return extendsWhole ? scaled(signed(source, width / 8), 2 ** to) : null;
}

/** What the instruction gives its first operand, before that is cut to size. Null if it is not worked out. */
function resultOf(instruction: Instruction, written: Register): Term | null {
  const { mnemonic, operands, address } = instruction;
  const [first, second, third] = [1, 2, 3].map((index) => valueOf(operands[index], address));
  const size = sizeOf(operands[0]);
  switch (mnemonic) {
    case "mov":
    case "adr":
    case "adrp":
      return first;
    case "add":
    case "adds":
      return sum(first, second);
    case "sub":
    case "subs":
      return sum(first, scaled(second, -1));
    case "and":
    case "ands":
      return second.kind === "constant" ? conjunction(first, low(second, size).n) : null;
    case "ubfm":
    case "sbfm":
      return bitField(first, size, second.n, third.n, mnemonic === "sbfm");
    case "clz":
    case "cls":
    case "ctz":
      return unknownResult(instruction, written, 8 * size);
    case "csel":
    case "csinc": {
      const asked = relation(instruction);
      return choice(
        asked ? { relation: asked, comparison: "pending" } : { relation: "equal", comparison: "unknown" },
        first,
        sum(second, constant(mnemonic === "csinc" ? 1 : 0)),
      );
    }
    default:
      return null;
  }
}

function computed(instruction: Instruction, written: Register): Term | null {
  const { mnemonic, operands } = instruction;
  const load = PLAIN_LOAD.exec(mnemonic);
  const moved = (load && loaded(instruction, written, load[1] === "s")) ?? stepped(instruction, written);
  const destination = operands.at(0);
  if (moved || destination?.kind !== "register" || destination.register !== written) return moved;
  const result = resultOf(instruction, written);
  return result && low(result, destination.size);
}

function compared({ mnemonic, operands, address }: Instruction): Comparison | null {
  if (mnemonic !== "cmp" && mnemonic !== "subs" && mnemonic !== "cmn" && mnemonic !== "adds") return null;
  const [left, right] = operands.slice(-2).map((operand) => valueOf(operand, address));
  const size = sizeOf(operands[0]);
  if (mnemonic === "cmp" || mnemonic === "subs") return { left, right, size };
  // `cmn x0, 5` sets the flags as `cmp x0, -5` would.
  return right.kind === "constant" && right.n > 0 ? { left, right: constant(-right.n), size } : null;
}

export const semantics: Semantics = {
  destination: ({ operands, address }) => valueOf(operands[0], address),
  assigned: (instruction, written) => computed(instruction, written) ?? unknownResult(instruction, written),
  stored: (instruction) => storesOf(instruction, PLAIN_STORE.test(instruction.mnemonic)),
  compared,
  relation,
};
