import { Form, unknownForm, type Vocabulary } from "./form.js";

// A table has a row on each line: a pattern, a mnemonic, and the fields, destination first. The first row that
// matches a word counts.
//
//   .a0100010*   {add,sub}   =Rds Rns imm12
//
// A pattern starts at the most significant bit. `.` is any bit, `R` any five, `*` as many as are left over, and
// `_` is for the eye. The bits marked `a` choose from the mnemonic's first braces, those marked `b` from the
// second, and so on; a choice of `-` does not match. `0xd65f0000+3e0` is a word, and the bits that may differ.

const WORD_BITS = 32;
const SELECTORS = "abcd";

function spelledOut(pattern: string): string {
  if (pattern.startsWith("0x")) {
    const [fixed, free = 0] = pattern.split("+").map((digits) => parseInt(digits, 16));
    const bitAt = (shift: number) => ((free >>> shift) & 1 ? "." : (fixed >>> shift) & 1);
    return Array.from({ length: WORD_BITS }, (_, at) => bitAt(WORD_BITS - 1 - at)).join("");
  }
  const short = pattern.replaceAll("_", "").replaceAll("R", ".....");
  const whole = short.replace("*", () => ".".repeat(WORD_BITS + 1 - short.length));
  if (whole.length !== WORD_BITS) throw new Error(`the pattern ${pattern} has ${whole.length} bits`);
  return whole;
}

const maskOf = (pattern: string) =>
  parseInt(
    pattern.replace(/[^01]/g, ".").replace(/[01.]/g, (bit) => (bit === "." ? "0" : "1")),
    2,
  ) | 0;
const bitsOf = (pattern: string) => parseInt(pattern.replace(/[^1]/g, "0"), 2) | 0;

/** Each pattern and mnemonic that results from making the choices. */
function* choices(pattern: string, mnemonic: string, level = 0): Generator<[string, string], void, void> {
  const braces = /\{(.*?)\}/.exec(mnemonic);
  if (!braces) return yield [pattern, mnemonic];
  const selector = SELECTORS[level];
  const width = pattern.split(selector).length - 1;
  for (const [number, choice] of braces[1].split(",").entries()) {
    if (number >> width) throw new Error(`${mnemonic} has more choices than ${pattern} has bits for`);
    if (choice === "-") continue;
    let shift = width;
    const chosen = pattern.replaceAll(selector, () => String((number >> --shift) & 1));
    yield* choices(chosen, mnemonic.replace(braces[0], choice), level + 1);
  }
}

class Row {
  readonly mask: number;
  readonly bits: number;
  private readonly pattern: string;
  private expanded: Form[] | undefined;

  constructor(private readonly line: string) {
    this.pattern = spelledOut(line.slice(0, line.indexOf(" ")));
    this.mask = maskOf(this.pattern);
    this.bits = bitsOf(this.pattern);
  }

  forms(vocabulary: Vocabulary): Form[] {
    if (this.expanded) return this.expanded;
    const [, mnemonics, ...words] = this.line.split(/ +/);
    return (this.expanded = [...choices(this.pattern, mnemonics)].map(
      ([pattern, mnemonic]) =>
        new Form(
          maskOf(pattern),
          bitsOf(pattern),
          mnemonic,
          vocabulary.complete(mnemonic, words),
          vocabulary,
        ),
    ));
  }
}

/** Finds a word's form. A row is expanded when a word first comes near it. */
export class Table {
  private readonly rows: readonly Row[];
  private readonly formsByKey = new Map<number, readonly Form[]>();

  /** The bits of `keyMask` should leave few forms to try. The lowest two must not be among them. */
  constructor(
    text: string,
    private readonly vocabulary: Vocabulary,
    private readonly keyMask: number,
  ) {
    const lines = text.split("\n").map((line) => line.trim());
    this.rows = lines.filter((line) => line !== "").map((line) => new Row(line));
  }

  formOf(word: number): Form {
    // The shift makes every key a small integer.
    const key = (word & this.keyMask) >>> 2;
    const forms = this.formsByKey.get(key) ?? this.gather(key);
    for (const form of forms) if ((word & form.mask) === form.bits) return form;
    return unknownForm;
  }

  all(): Form[] {
    return this.rows.flatMap((row) => row.forms(this.vocabulary));
  }

  private gather(key: number): readonly Form[] {
    const fits = ({ mask, bits }: Row | Form) => (((key << 2) ^ bits) & mask & this.keyMask) === 0;
    const forms = this.rows
      .filter(fits)
      .flatMap((row) => row.forms(this.vocabulary))
      .filter(fits);
    this.formsByKey.set(key, forms);
    return forms;
  }
}
