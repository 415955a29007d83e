import type { ByteReader } from "../bytes/byte-reader.js";
import type { FrameEntry } from "./entries.js";
import type { CfaRule, FrameRow, RegisterRule } from "./model.js";
import { readEncodedPointer } from "./pointers.js";

/** `DW_CFA_*` values. The first three keep an operand in their low six bits. */
const Op = {
  advance: 0x40,
  offset: 0x80,
  restore: 0xc0,
  nop: 0,
  setLocation: 1,
  advance1: 2,
  advance2: 3,
  advance4: 4,
  offsetExtended: 5,
  restoreExtended: 6,
  undefined: 7,
  sameValue: 8,
  register: 9,
  rememberState: 0xa,
  restoreState: 0xb,
  defineCfa: 0xc,
  cfaRegister: 0xd,
  cfaOffset: 0xe,
  cfaExpression: 0xf,
  expression: 0x10,
  offsetSigned: 0x11,
  defineCfaSigned: 0x12,
  cfaOffsetSigned: 0x13,
  valueOffset: 0x14,
  valueOffsetSigned: 0x15,
  valueExpression: 0x16,
  toggleReturnSigning: 0x2d,
  argumentsSize: 0x2e,
  negativeOffset: 0x2f,
} as const;

type Rules = ReadonlyMap<number, RegisterRule>;

/** Runs an entry's call-frame instructions. Rows share their rules, so a change makes a new map. */
class RowBuilder {
  readonly rows: FrameRow[] = [];
  private location: number;
  private cfa = { register: 0, offset: 0, expression: null as Uint8Array | null };
  private registers: Rules = new Map();
  private initial: Rules = this.registers;
  private argumentsSize = 0;
  private isSigned = false;
  private readonly remembered: [RowBuilder["cfa"], Rules, boolean][] = [];

  constructor(
    private readonly entry: FrameEntry,
    private readonly rowLimit: number,
  ) {
    this.location = entry.start;
    this.run(entry.common.instructions.fork());
    this.initial = this.registers;
    this.run(entry.instructions.fork());
    if (this.rows.length < rowLimit) this.moveTo(entry.end);
  }

  private run(reader: ByteReader): void {
    while (!reader.atEnd && this.rows.length < this.rowLimit) {
      const byte = reader.u8();
      const operand = byte & 0x3f;
      if (byte >= Op.restore) this.set(operand, this.initial.get(operand));
      else if (byte >= Op.offset) this.setOffset("offset", operand, reader.uleb());
      else if (byte >= Op.advance) this.advance(operand);
      else this.step(byte, reader);
    }
  }

  private step(op: number, reader: ByteReader): void {
    const { dataAlignment, pointerEncoding } = this.entry.common;
    switch (op) {
      case Op.nop:
        return;
      case Op.toggleReturnSigning:
        this.isSigned = !this.isSigned;
        return;
      case Op.setLocation:
        return this.moveTo(readEncodedPointer(reader, pointerEncoding, this.entry.base));
      case Op.advance1:
      case Op.advance2:
      case Op.advance4:
        return this.advance(reader.unsigned(1 << (op - Op.advance1)));
      case Op.offsetExtended:
        return this.setOffset("offset", reader.uleb(), reader.uleb());
      case Op.offsetSigned:
        return this.setOffset("offset", reader.uleb(), reader.sleb());
      case Op.negativeOffset:
        return this.setOffset("offset", reader.uleb(), -reader.uleb());
      case Op.valueOffset:
        return this.setOffset("value-offset", reader.uleb(), reader.uleb());
      case Op.valueOffsetSigned:
        return this.setOffset("value-offset", reader.uleb(), reader.sleb());
      case Op.restoreExtended: {
        const register = reader.uleb();
        return this.set(register, this.initial.get(register));
      }
      case Op.undefined:
        return this.set(reader.uleb(), { kind: "undefined" });
      case Op.sameValue:
        return this.set(reader.uleb(), { kind: "same" });
      case Op.register:
        return this.set(reader.uleb(), { kind: "register", register: reader.uleb() });
      case Op.expression:
        return this.set(reader.uleb(), { kind: "expression", expression: reader.slice(reader.uleb()) });
      case Op.valueExpression:
        return this.set(reader.uleb(), { kind: "value-expression", expression: reader.slice(reader.uleb()) });
      case Op.defineCfa:
        return this.setCfa({ register: reader.uleb(), offset: reader.uleb(), expression: null });
      case Op.defineCfaSigned:
        return this.setCfa({
          register: reader.uleb(),
          offset: reader.sleb() * dataAlignment,
          expression: null,
        });
      case Op.cfaRegister:
        return this.setCfa({ register: reader.uleb(), expression: null });
      case Op.cfaOffset:
        return this.setCfa({ offset: reader.uleb() });
      case Op.cfaOffsetSigned:
        return this.setCfa({ offset: reader.sleb() * dataAlignment });
      case Op.cfaExpression:
        return this.setCfa({ expression: reader.slice(reader.uleb()) });
      case Op.rememberState:
        this.remembered.push([this.cfa, this.registers, this.isSigned]);
        return;
      case Op.restoreState:
        [this.cfa, this.registers, this.isSigned] =
          this.remembered.pop() ?? reader.fail("there is no state to restore");
        return;
      case Op.argumentsSize:
        this.argumentsSize = reader.uleb();
        return;
      default:
        reader.fail(`call-frame instruction 0x${op.toString(16)} is unknown`);
    }
  }

  private setCfa(changes: Partial<RowBuilder["cfa"]>): void {
    this.cfa = { ...this.cfa, ...changes };
  }

  private setOffset(kind: "offset" | "value-offset", register: number, factored: number): void {
    this.set(register, { kind, offset: factored === 0 ? 0 : factored * this.entry.common.dataAlignment });
  }

  private set(register: number, rule: RegisterRule | undefined): void {
    const registers = new Map(this.registers);
    if (rule) registers.set(register, rule);
    else registers.delete(register);
    this.registers = registers;
  }

  private advance(units: number): void {
    this.moveTo(this.location + units * this.entry.common.codeAlignment);
  }

  private moveTo(location: number): void {
    const end = Math.min(location, this.entry.end);
    if (end <= this.location) return;
    const { register, offset, expression } = this.cfa;
    const cfa: CfaRule = expression
      ? { kind: "expression", expression }
      : { kind: "register", register, offset };
    const { registers, argumentsSize } = this;
    const row = { start: BigInt(this.location), end: BigInt(end), cfa, registers, argumentsSize };
    this.rows.push(this.isSigned ? { ...row, isReturnAddressSigned: true } : row);
    this.location = end;
  }
}

export function readRows(entry: FrameEntry, rowLimit = Infinity): FrameRow[] {
  return new RowBuilder(entry, rowLimit).rows;
}
