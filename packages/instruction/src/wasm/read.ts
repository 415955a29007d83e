import { extensionOf } from "./opcode-list.js";
import { type Opcode, opcodeAt } from "./opcodes.js";

/** An instruction as it is encoded, from offset `start` up to `end`. */
export interface Operation {
  readonly opcode: Opcode;
  readonly start: number;
  readonly end: number;
  /**
   * Its immediates, but for constants and the lengths of vectors. A value type is negative, as it is encoded.
   * Each catch clause has three: its kind, its tag or -1, and its label.
   */
  readonly values: readonly number[];
}

/** Some bytes are no instruction, or one of an extension that is not supported. */
export class DecodeError extends Error {
  override readonly name = "DecodeError";

  constructor(
    message: string,
    readonly offset: number,
  ) {
    super(message);
  }
}

const NO_VALUES: readonly number[] = [];
const FIRST_PREFIX = 0xfc;
const NAMES_MEMORY = 0x40;
// prettier-ignore
export const typeNames: Partial<Record<number, string>> = {
  [-1]: "i32", [-2]: "i64", [-3]: "f32", [-4]: "f64", [-5]: "v128", [-16]: "funcref", [-17]: "externref", [-23]: "exnref",
};
export const NO_RESULT = -64;

/** Reads one instruction after another, up to the offset `limit`. */
export class OperationReader {
  private start = 0;

  constructor(
    private readonly bytes: Uint8Array,
    public position: number,
    private readonly limit = bytes.length,
  ) {}

  get atEnd(): boolean {
    return this.position >= this.limit;
  }

  next(): Operation {
    const start = (this.start = this.position);
    const first = this.byte();
    const prefix = first >= FIRST_PREFIX ? first : 0;
    const code = prefix ? this.number() : first;
    const opcode = opcodeAt(prefix, code);
    if (!opcode) {
      const extension = extensionOf(prefix, code);
      const spelled = `opcode ${prefix ? `0x${prefix.toString(16)} ` : ""}0x${code.toString(16)}`;
      return extension ? this.refuse(`${extension} (${spelled})`) : this.fail(`${spelled} is unknown`);
    }
    const values = this.immediates(opcode);
    return { opcode, start, end: this.position, values };
  }

  private immediates({ immediates }: Opcode): readonly number[] {
    switch (immediates) {
      case "none":
        return NO_VALUES;
      case "label":
      case "function":
      case "local":
      case "global":
      case "index":
        return [this.number()];
      case "two-indexes":
        return [this.number(), this.number()];
      case "block-type":
        return [this.blockType()];
      case "catches":
        return [this.blockType(), ...this.vector(() => this.catchClause()).flat()];
      case "labels":
        return [...this.vector(() => this.number()), this.number()];
      case "value-types":
        return this.vector(() => this.valueType());
      case "heap-type":
        return [this.valueType()];
      case "memory":
        return [this.memory()];
      case "two-memories":
        return [this.memory(), this.memory()];
      case "segment-and-memory":
        return [this.number(), this.memory()];
      case "access":
        return [this.alignment(), this.number()];
      case "access-and-lane":
        return [this.alignment(), this.number(), this.byte()];
      case "lane":
        return [this.byte()];
      case "i32":
      case "i64":
        this.number(immediates === "i32" ? 5 : 10);
        return NO_VALUES;
      default:
        for (let bits = Number(immediates.slice(1)); bits > 0; bits -= 8) this.byte();
        return NO_VALUES;
    }
  }

  private byte(): number {
    return this.atEnd ? this.fail("the code ends inside an instruction") : this.bytes[this.position++];
  }

  private number(longest = 5): number {
    for (let count = 0, value = 0, scale = 1; count < longest; count++, scale *= 0x80) {
      const byte = this.byte();
      value += (byte & 0x7f) * scale;
      if (byte < 0x80) return value;
    }
    return this.fail("a number is too long");
  }

  private vector<T>(read: () => T): T[] {
    const items: T[] = [];
    for (let count = this.number(); count > 0; count--) items.push(read());
    return items;
  }

  private blockType(): number {
    const first = this.bytes[this.position];
    if (first >= 0x80 || first < 0x40) return this.number();
    return first - 0x80 === NO_RESULT ? this.byte() - 0x80 : this.valueType();
  }

  private valueType(): number {
    const type = this.byte() - 0x80;
    return typeNames[type] ? type : this.refuse("garbage collection or typed references");
  }

  private catchClause(): number[] {
    const kind = this.byte();
    if (kind > 3) this.fail(`${kind} is no kind of catch clause`);
    return [kind, kind < 2 ? this.number() : -1, this.number()];
  }

  private memory(): number {
    return this.number() === 0 ? 0 : this.refuse("multiple memories");
  }

  private alignment(): number {
    const alignment = this.number();
    return alignment < NAMES_MEMORY ? alignment : this.refuse("multiple memories");
  }

  private refuse(feature: string): never {
    return this.fail(`the module uses ${feature}, which is not supported`);
  }

  private fail(problem: string): never {
    throw new DecodeError(problem, this.start);
  }
}
