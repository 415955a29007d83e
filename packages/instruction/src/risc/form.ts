import type { Condition, Exclusive, Flow } from "../instruction.js";
import type { Field, Reader } from "./fields.js";

/**
 * The mark before a field in a row says what happens to it. A register is read (no mark), overwritten (`=`),
 * read and perhaps changed (`+`), or perhaps changed (`~`). Memory is loaded (`<`), stored (`>`), both (`<>`),
 * prefetched (`^`), or only named (no mark).
 */
export type Role = "" | "=" | "+" | "~" | "<" | ">" | "<>" | "^";

export interface Slot {
  readonly role: Role;
  readonly field: Field;
}

/** The words that an ISA's rows are written in. */
export interface Vocabulary {
  field(name: string): Field | undefined;
  /** The words of a row, with what goes without saying for this mnemonic. */
  complete(mnemonic: string, words: readonly string[]): readonly string[];
}

// prettier-ignore
const flows: readonly Flow[] = [
  "jump", "conditional-jump", "indirect-jump", "call", "indirect-call", "return", "breakpoint", "halt", "invalid",
];
const exclusives: readonly Exclusive[] = ["load", "store", "clear"];

/** The words with `(word & mask) === bits`, and what they do. A word of its row that starts with `!` is a trait. */
export class Form {
  readonly slots: readonly Slot[];
  readonly flow: Flow;
  readonly exclusive: Exclusive | null;
  readonly isConditional: boolean;
  readonly isNop: boolean;
  readonly isBranchMarker: boolean;
  readonly isSystemCall: boolean;
  readonly isPartialAddress: boolean;
  readonly isNonTemporal: boolean;
  /** If not, it may read and write any register. */
  readonly isKnown: boolean;
  readonly target: Reader<number> | undefined;
  readonly dataAddress: Reader<number> | undefined;
  readonly condition: Reader<Condition> | undefined;

  constructor(
    readonly mask: number,
    readonly bits: number,
    readonly mnemonic: string,
    words: readonly string[],
    vocabulary: Vocabulary,
  ) {
    const has = (trait: string) => words.includes(`!${trait}`);
    this.flow = flows.find(has) ?? "next";
    this.exclusive = exclusives.find((part) => has(`exclusive-${part}`)) ?? null;
    this.isConditional = has("conditional");
    this.isNop = has("nop");
    this.isBranchMarker = has("marker");
    this.isSystemCall = has("system-call");
    this.isPartialAddress = has("partial-address");
    this.isNonTemporal = has("non-temporal");
    this.isKnown = !has("unknown") && this.flow !== "invalid";
    this.slots = words.filter((word) => word[0] !== "!").map((word) => slotFor(word, vocabulary));
    this.target = this.slots.find(({ field }) => field.target)?.field.target;
    this.dataAddress = this.slots.find(({ field }) => field.dataAddress)?.field.dataAddress;
    this.condition = this.slots.find(({ field }) => field.condition)?.field.condition;
  }
}

function slotFor(word: string, vocabulary: Vocabulary): Slot {
  const name = word.replace(/^[=+~<>^]+/, "");
  const field = vocabulary.field(name);
  if (!field) throw new Error(`the table of instructions has no field called ${name}`);
  return { role: word.slice(0, -name.length) as Role, field };
}

const noWords: Vocabulary = { field: () => undefined, complete: () => [] };

export const unknownForm = new Form(0, 0, "", ["!unknown"], noWords);
export const invalidForm = new Form(0, 0, "", ["!invalid"], noWords);
