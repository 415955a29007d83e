import { wasm } from "@bpatch/instruction";
import { type WasmSignature, WasmTypeCode, type WasmValueType } from "@bpatch/symtab";

/** A mnemonic, a block type, or some of either with spaces between; or an immediate. */
export type Word = string | number | bigint;

type Token = wasm.Opcode | number;

const SIGNED = ["i32", "i64", "block-type"];
const tokensByText = new Map<string, readonly Token[]>();

function tokenOf(word: string): Token {
  if (word === "void") return wasm.NO_RESULT;
  if (word in WasmTypeCode) return WasmTypeCode[word as WasmValueType] - 0x80;
  const token = wasm.opcodeNamed(word) ?? Number(word);
  if (Number.isNaN(token)) throw new RangeError(`${word} is no WebAssembly instruction`);
  return token;
}

/** Writes WebAssembly's binary format. */
export class Assembler {
  private buffer = new Uint8Array(64);
  private length = 0;
  /** Whether the last opcode takes signed immediates. */
  private isSigned = false;

  get bytes(): Uint8Array {
    return this.buffer.subarray(0, this.length);
  }

  /** Instructions as the text format has them, but with every immediate given: asm.code`block void local.get ${n}`. */
  code(texts: TemplateStringsArray, ...words: Word[]): this {
    for (let at = 0; at < texts.length; at++) {
      this.word(texts[at]);
      if (at < words.length) this.word(words[at]);
    }
    return this;
  }

  byte(value: number): this {
    this.reserve(1);
    this.buffer[this.length++] = value;
    return this;
  }

  raw(bytes: ArrayLike<number>): this {
    this.reserve(bytes.length);
    this.buffer.set(bytes, this.length);
    this.length += bytes.length;
    return this;
  }

  unsigned(value: number): this {
    for (; value >= 0x80; value >>>= 7) this.byte(0x80 | (value & 0x7f));
    return this.byte(value);
  }

  sized(bytes: Uint8Array): this {
    return this.unsigned(bytes.length).raw(bytes);
  }

  name(text: string): this {
    return this.sized(new TextEncoder().encode(text));
  }

  signature({ parameters, results }: WasmSignature): this {
    const codes = (types: readonly WasmValueType[]) => Uint8Array.from(types, (type) => WasmTypeCode[type]);
    return this.byte(0x60).sized(codes(parameters)).sized(codes(results));
  }

  /** A `br_table`. The last depth is the default. */
  table(depths: readonly number[]): this {
    this.code`br_table ${depths.length - 1}`;
    for (const depth of depths) this.unsigned(depth);
    return this;
  }

  /** Runs `arm(n)` for the n that is `cases[i]`, where `index` gives i; the last case serves for any greater i. */
  select(index: () => void, cases: readonly number[], arms: number, arm: (n: number) => void): this {
    for (let n = 0; n < arms; n++) this.code`block void`;
    index();
    this.table(cases);
    for (let n = 0; n < arms; n++) {
      this.code`end`;
      arm(n);
    }
    return this;
  }

  private word(word: Word): void {
    if (typeof word !== "string") return this.immediate(word);
    let tokens = tokensByText.get(word);
    if (!tokens) tokensByText.set(word, (tokens = word.split(/\s+/).filter(Boolean).map(tokenOf)));
    for (const token of tokens) {
      if (typeof token === "number") this.immediate(token);
      else {
        if (token.prefix) this.byte(token.prefix).unsigned(token.code);
        else this.byte(token.code);
        this.isSigned = SIGNED.includes(token.immediates);
      }
    }
  }

  private immediate(value: number | bigint): void {
    if (!this.isSigned) return void this.unsigned(Number(value));
    if (value >= -0x40 && value < 0x40) return void this.byte(Number(value) & 0x7f);
    const whole = BigInt.asIntN(64, BigInt(value));
    if (whole >= -0x40 && whole < 0x40) return this.immediate(whole);
    this.byte(0x80 | Number(whole & 0x7fn)).immediate(whole >> 7n);
  }

  private reserve(more: number): void {
    if (this.length + more <= this.buffer.length) return;
    const grown = new Uint8Array(2 * (this.length + more));
    grown.set(this.bytes);
    this.buffer = grown;
  }
}
