import type { Instruction, Register } from "@bpatch/instruction";
import type { Semantics } from "../architecture.js";
import { constant, load, low, opaque, register, signed, sum, type Term } from "../jumps/term.js";
import { addressOf, storesOf, unknownResult } from "../risc/terms.js";
import { bits, matches, wordOf } from "../risc/words.js";
import { comparisonOf, countsBits, RELATIONS, resultOf, sizeOf, sourceAt, ZERO_OR_SP } from "./arithmetic.js";
import { addressMadeBy } from "./patterns.js";

/** A plain load or store of general registers. */
interface Move {
  /** Where the registers' numbers start in the word. */
  readonly fields: readonly number[];
  /** The size to which a load extends the sign, or 0. */
  readonly signedSize: number;
}

function moveOf(word: number): Move | null {
  const isLiteral = matches(word, 0x3f000000, 0x18000000);
  if (isLiteral) return { fields: [0], signedSize: word < 0 ? 8 : 0 };
  const isPair = matches(word, 0x3e000000, 0x28000000);
  if (isPair) return { fields: [0, 10], signedSize: bits(word, 30, 1) ? 8 : 0 };
  const isAtomicOrAuthenticated = matches(word, 0x01200000, 0x00200000) && bits(word, 10, 2) !== 2;
  if (!matches(word, 0x3e000000, 0x38000000) || isAtomicOrAuthenticated) return null;
  return { fields: [0], signedSize: [0, 0, 8, 4][bits(word, 22, 2)] };
}

function loaded({ memoryAccesses }: Instruction, word: number, written: Register): Term | null {
  const [move, access] = [moveOf(word), memoryAccesses.at(0)];
  const index = move?.fields.findIndex((from) => bits(word, from, 5) === written) ?? -1;
  if (!move || !access?.isLoad || index < 0) return null;
  const size = access.size / move.fields.length;
  const value = load(sum(addressOf(access), constant(index * size)), size);
  return move.signedSize === 0 ? value : low(signed(value, size), move.signedSize);
}

function assigned(instruction: Instruction, written: Register): Term {
  const { address, stackChange, memoryAccesses } = instruction;
  const word = wordOf(instruction);
  if (written === ZERO_OR_SP && stackChange !== null) return sum(register(written), constant(stackChange));
  if (memoryAccesses.length > 0)
    return loaded(instruction, word, written) ?? unknownResult(instruction, written);
  if (bits(word, 0, 5) !== written) return unknownResult(instruction, written);
  const made = addressMadeBy(word, address);
  if (!Number.isNaN(made)) return constant(made);
  if (countsBits(word)) return unknownResult(instruction, written, 8 * sizeOf(word));
  const result = resultOf(word);
  return result ? low(result, sizeOf(word)) : unknownResult(instruction, written);
}

export const semantics: Semantics = {
  destination(instruction) {
    const word = wordOf(instruction);
    // With pointer authentication, the register holds more than the address.
    return bits(word, 11, 1) ? opaque(instruction.address) : sourceAt(word, 5);
  },
  assigned,
  stored(instruction) {
    const word = wordOf(instruction);
    return storesOf(instruction, moveOf(word)?.fields.map((from) => sourceAt(word, from)) ?? []);
  },
  compared: (instruction) => comparisonOf(wordOf(instruction)),
  relation(instruction) {
    const word = wordOf(instruction);
    return matches(word, 0xff000000, 0x54000000) ? RELATIONS[bits(word, 0, 4)] : null;
  },
};
