import { type Instruction, ppc64, type Register } from "@bpatch/instruction";
import type { Semantics } from "../architecture.js";
import {
  choice,
  type Comparison,
  constant,
  low,
  NEGATION,
  opaque,
  register,
  type Relation,
  scaled,
  signed,
  sum,
  type Term,
} from "../jumps/term.js";
import { conjunction, field, loaded, stepped, storesOf, unknownResult, valueOf } from "../risc/terms.js";
import { bits, wordOf } from "../risc/words.js";

/** What each bit of a condition field says when it is set. The last is the summary overflow. */
const RELATIONS: readonly (Relation | null)[] = ["less", "greater", "equal", null];
const SIZES: Readonly<Partial<Record<string, number>>> = { b: 1, h: 2, w: 4, d: 8 };

const PLAIN_LOAD = /^p?l(?:[bhw]z|[hw](a)|d)u?x?$/;
const PLAIN_STORE = /^p?st[bhwd]u?x?$/;
const COMPARISON = /^cmp(l?)([wd])i?$/;

/** A rotation left of `size` bytes, of which the bits from `first` to `last` are kept. Bit 0 is the highest. */
function rotated(source: Term, size: number, amount: number, first: number, last: number): Term | null {
  const total = 8 * size;
  const [to, width] = [total - 1 - last, last - first + 1];
  const from = (to - amount + total) % total;
  const result = width > 0 && from + width <= total ? field(source, size, from, width, to) : null;
  return result && low(result, size);
}

function selection(instruction: Instruction, ifSet: Term, ifClear: Term): Term {
  const relation = RELATIONS[bits(wordOf(instruction), 6, 2)];
  const flags = instruction.reads.difference(ppc64.registers.general);
  return choice(
    relation ? { relation, comparison: "pending", flags } : { relation: "equal", comparison: "unknown" },
    ifSet,
    ifClear,
  );
}

/** What the instruction gives its first operand. Null if it is not worked out. */
function resultOf(instruction: Instruction, written: Register): Term | null {
  const { operands, address, pcRelative } = instruction;
  if (pcRelative) return constant(pcRelative.address);
  const mnemonic = instruction.mnemonic.replace(".", "");
  const [first, second, third, fourth] = [1, 2, 3, 4].map((index) => valueOf(operands[index], address));
  switch (mnemonic) {
    case "li":
    case "lis":
    case "mr":
      return first;
    case "mflr":
      return register(ppc64.reg.lr);
    case "mfctr":
      return register(ppc64.reg.ctr);
    case "add":
    case "addi":
    case "addic":
    case "addis":
    case "paddi":
      return sum(first, second);
    case "subf":
    case "subfic":
      return sum(second, scaled(first, -1));
    case "neg":
      return scaled(first, -1);
    case "mulli":
      return scaled(first, second.n);
    case "andi":
      return conjunction(first, second.n);
    case "extsb":
    case "extsh":
    case "extsw":
      return signed(first, SIZES[mnemonic[4]] ?? 8);
    case "extswsli":
      return scaled(signed(first, 4), 2 ** second.n);
    case "rlwinm":
      return rotated(first, 4, second.n, third.n, fourth.n);
    case "rldicl":
      return rotated(first, 8, second.n, third.n, 63);
    case "rldicr":
      return rotated(first, 8, second.n, 0, third.n);
    case "rldic":
      return rotated(first, 8, second.n, third.n, 63 - second.n);
    case "isel":
      return selection(instruction, first, second);
    default:
      return /^cnt[lt]z/.test(mnemonic)
        ? unknownResult(instruction, written, mnemonic.endsWith("w") ? 32 : 64)
        : null;
  }
}

function computed(instruction: Instruction, written: Register): Term | null {
  const { mnemonic, operands, flow, address, end } = instruction;
  if (flow !== "next") return written === ppc64.reg.lr ? constant(end) : null;
  if (mnemonic === "mtlr" || mnemonic === "mtctr") return valueOf(operands.at(-1), address);
  if (instruction.memoryAccesses.length > 0) {
    const load = PLAIN_LOAD.exec(mnemonic);
    return (load && loaded(instruction, written, load[1] === "a")) ?? stepped(instruction, written);
  }
  const destination = operands.at(0);
  return destination?.kind === "register" && destination.register === written
    ? resultOf(instruction, written)
    : null;
}

function compared({ mnemonic, operands, address }: Instruction): Comparison | null {
  const form = COMPARISON.exec(mnemonic);
  if (!form) return null;
  const [left, right] = operands.slice(-2).map((operand) => valueOf(operand, address));
  return { left, right, size: SIZES[form[2]] ?? 8, isUnsigned: form[1] === "l" };
}

/** A condition's code is the branch's options, and then the number of the bit that it tests. */
function relation({ condition }: Instruction): Relation | null {
  const code = condition?.code ?? 0;
  const leavesCounterAlone = bits(code, 7, 1) === 1;
  const ifSet = leavesCounterAlone ? RELATIONS[bits(code, 0, 2)] : null;
  return ifSet && (bits(code, 8, 1) ? ifSet : NEGATION[ifSet]);
}

export const semantics: Semantics = {
  destination: ({ reads, address }) => (reads.has(ppc64.reg.ctr) ? register(ppc64.reg.ctr) : opaque(address)),
  assigned: (instruction, written) => computed(instruction, written) ?? unknownResult(instruction, written),
  stored: (instruction) => storesOf(instruction, PLAIN_STORE.test(instruction.mnemonic)),
  compared,
  relation,
};
