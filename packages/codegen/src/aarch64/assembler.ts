import { aarch64, type Register } from "@bpatch/instruction";
import { type FixupKind, Label, type Target } from "../emit/index.js";
import {
  branchField,
  checkReach,
  type Direction,
  fitsSigned,
  log2,
  type Memory,
  type Operator,
  RiscAssembler,
  setBits,
  type Spare,
  type Test,
} from "../risc/assembler.js";

/** Condition codes. Flipping the low bit negates one. */
// prettier-ignore
export const cc = {
  eq: 0, ne: 1, hs: 2, lo: 3, mi: 4, pl: 5, vs: 6, vc: 7, hi: 8, ls: 9, ge: 10, lt: 11, gt: 12, le: 13,
} as const;

const conditions = {
  signed: { "<": cc.lt, "<=": cc.le, "==": cc.eq, "!=": cc.ne, ">=": cc.ge, ">": cc.gt },
  unsigned: { "<": cc.lo, "<=": cc.ls, "==": cc.eq, "!=": cc.ne, ">=": cc.hs, ">": cc.hi },
};

/** For unsigned operands, and for signed ones if that differs. */
// prettier-ignore
const binaryOpcodes = {
  "+": [0x8b000000], "-": [0xcb000000], "&": [0x8a000000], "|": [0xaa000000], "^": [0xca000000], "*": [0x9b007c00],
  "/": [0x9ac00800, 0x9ac00c00], "<<": [0x9ac02000], ">>": [0x9ac02400, 0x9ac02800],
};

// prettier-ignore
const plainInstructions = {
  nop: 0xd503201f, "bti c": 0xd503245f, "bti j": 0xd503249f, "bti jc": 0xd50324df, brk: 0xd4200000, svc: 0xd4000001,
  clrex: 0xd5033f5f, dmb: 0xd5033bbf, isb: 0xd5033fdf, xpaclri: 0xd50320ff, autiasp: 0xd50323bf, autibsp: 0xd50323ff,
};

// prettier-ignore
const systemRegisters = {
  nzcv: 0x3b4200, fpcr: 0x3b4400, fpsr: 0x3b4420, tpidr_el0: 0x3bd040, cntvct_el0: 0x3be040, id_aa64pfr0_el1: 0x380400,
};
export type SystemRegister = keyof typeof systemRegisters;

/** The stack pointer in some instructions, and the zero register in the rest. */
const SP = 31;
const ZR = 31;
const LR = 30;
export const PAGE = 4096;
/** A little under the 4 GiB of `adrp`, which leaves room for rounding to pages. */
export const PAGE_REACH = 2 ** 32 - 2 * PAGE;

/** The fields of `b` and `bl`; of `b.cond`, `cbz` and literal loads; and of `tbz`. */
export const branch26 = branchField(26, 0);
export const branch19 = branchField(19, 5);
export const branch14 = branchField(14, 5);

/** The field of `adr`, which counts bytes, or of `adrp`, which counts pages. */
const splitField =
  (unit: number): FixupKind =>
  (code, offset, place, target) => {
    const distance = Math.floor(target / unit) - Math.floor(place / unit);
    checkReach(fitsSigned(distance, 21), place, target);
    setBits(code, offset, ((distance & 3) << 29) | (((distance >> 2) & 0x7ffff) << 5));
  };
export const bytes21 = splitField(1);
export const pages21 = splitField(PAGE);

export class Assembler extends RiscAssembler {
  readonly reach = 2 ** 27;
  readonly conditionalReach = 2 ** 20;

  /** An instruction that has no operands. `dmb` is of the inner shareable domain, and `brk` and `svc` take 0. */
  plain(name: keyof typeof plainInstructions): void {
    this.word(plainInstructions[name]);
  }

  /** An instruction whose registers are at bits 0, 5 and 16, as most are. */
  registers(bits: number, first: number, second = 0, third = 0): void {
    this.word(bits | first | (second << 5) | (third << 16));
  }

  move(destination: Register, source: Register): void {
    if (destination === source) return;
    if (destination === SP || source === SP) this.registers(0x91000000, destination, source);
    else this.registers(0xaa000000, destination, ZR, source);
  }

  constant(destination: Register, value: bigint): void {
    const parts = [0n, 16n, 32n, 48n].map((shift) => Number((value >> shift) & 0xffffn));
    const count = (filler: number) => parts.filter((part) => part === filler).length;
    const filler = count(0xffff) > count(0) ? 0xffff : 0;
    const first = Math.max(
      0,
      parts.findIndex((part) => part !== filler),
    );
    this.registers((filler ? 0x92800000 : 0xd2800000) | (first << 21), destination, parts[first] ^ filler);
    parts.forEach((part, at) => {
      if (at > first && part !== filler) this.registers(0xf2800000 | (at << 21), destination, part);
    });
  }

  /** One instruction for up to 12 bits or a multiple of 4096, and two for up to 24. */
  addImmediate(destination: Register, source: Register, offset: number): boolean {
    const [opcode, amount] = offset < 0 ? [0xd1000000, -offset] : [0x91000000, offset];
    if (amount >= PAGE * PAGE) return false;
    const [high, low] = [amount >> 12, amount & 0xfff];
    if (high) this.registers(opcode | (1 << 22) | (high << 10), destination, source);
    if (low || !high) this.registers(opcode | (low << 10), destination, high ? destination : source);
    return true;
  }

  addRegister(destination: Register, left: Register, right: Register): void {
    this.registers(left === SP ? 0x8b206000 : 0x8b000000, destination, left, right);
  }

  binary(
    operator: Operator,
    isSigned: boolean,
    destination: Register,
    left: Register,
    right: Register,
  ): void {
    const [unsigned, signed = unsigned] = binaryOpcodes[operator];
    this.registers(isSigned ? signed : unsigned, destination, left, right);
  }

  shift(
    operator: "<<" | ">>",
    isSigned: boolean,
    destination: Register,
    source: Register,
    count: number,
  ): void {
    if (operator === "<<") this.bitField(false, destination, source, -count & 63, 63 - count);
    else this.bitField(isSigned, destination, source, count, 63);
  }

  keepLowBits(destination: Register, source: Register, width: number): void {
    this.bitField(false, destination, source, 0, width - 1);
  }

  extendSign(destination: Register, source: Register, size: number): void {
    this.bitField(true, destination, source, 0, 8 * size - 1);
  }

  fitsOffset(offset: number, size: number): boolean {
    return fitsSigned(offset, 9) || (offset > 0 && offset % size === 0 && offset < size * PAGE);
  }

  load(destination: Register, memory: Memory, size: number, isSigned = false): void {
    this.transfer(
      (log2(size) << 30) | (isSigned && size < 8 ? 0x800000 : 0x400000),
      destination,
      memory,
      size,
    );
  }

  store(source: Register, memory: Memory, size: number): void {
    this.transfer(log2(size) << 30, source, memory, size);
  }

  override transferAll(direction: Direction, registers: readonly Register[], { base, offset }: Memory): void {
    for (let at = 0; at < registers.length;) {
      const memory = { base, offset: offset + 8 * at };
      const isPair = at + 1 < registers.length && fitsSigned(memory.offset, 10);
      if (isPair) this.pair(direction, registers[at++], registers[at++], memory);
      else this[direction](registers[at++], memory, 8);
    }
  }

  /** `ldp` or `stp`. With `update` the base moves by the offset, before the access or after it. */
  pair(
    direction: Direction,
    first: Register,
    second: Register,
    { base, offset }: Memory,
    update?: "before" | "after",
  ): void {
    const mode = update === "before" ? 3 : update === "after" ? 1 : 2;
    const form = 0xa8000000 | (mode << 23) | (direction === "load" ? 1 << 22 : 0);
    this.registers(form | (((offset >> 3) & 0x7f) << 15) | (second << 10), first, base);
  }

  loadOwnAddress(destination: Register): void {
    this.adr(destination, this.buffer.bind());
  }

  adr(destination: Register, target: Target): void {
    this.word(0x10000000 | destination, bytes21, target);
  }

  adrp(destination: Register, target: Target): void {
    this.word(0x90000000 | destination, pages21, target);
  }

  loadReserved(destination: Register, address: Register, size: number, acquires: boolean): void {
    this.registers((log2(size) << 30) | 0x085f7c00 | (acquires ? 0x8000 : 0), destination, address);
  }

  storeConditional(
    source: Register,
    address: Register,
    size: number,
    releases: boolean,
    again: Label,
    spare: Spare,
  ): void {
    const status = spare();
    this.registers((log2(size) << 30) | 0x08007c00 | (releases ? 0x8000 : 0), source, address, status);
    this.word(0x35000000 | status, branch19, again);
  }

  /** Needs the large system extensions. With no destination it is `stadd`, and otherwise `ldaddal`. */
  atomicAdd(destination: Register | undefined, amount: Register, address: Register, size: number): void {
    const ordering = destination === undefined ? 0 : 0xc00000;
    this.registers((log2(size) << 30) | 0x38200000 | ordering, destination ?? ZR, address, amount);
  }

  fitsComparison(value: bigint): boolean {
    return value > -PAGE && value < PAGE;
  }

  branchOn(
    { operator, isSigned, when }: Test,
    left: Register,
    right: Register | bigint,
    target: Label,
  ): void {
    const condition = conditions[isSigned ? "signed" : "unsigned"][operator] ^ (when ? 0 : 1);
    if (right === 0n && condition <= cc.ne)
      return this.conditional(0xb4000000 | (condition << 24) | left, 1 << 24, target);
    if (typeof right === "number") this.registers(0xeb000000, ZR, left, right);
    else this.registers((right < 0n ? 0xb1000000 : 0xf1000000) | (Math.abs(Number(right)) << 10), ZR, left);
    this.jcc(condition, target);
  }

  /** Counts the flags as changed, by whatever has set them. */
  jcc(condition: number, target: Label): void {
    this.changes(aarch64.reg.nzcv);
    this.conditional(0x54000000 | condition, 1, target);
  }

  jmp(target: Target): void {
    this.word(0x14000000, branch26, target);
  }

  call(target: Target): void {
    this.word(0x94000000, branch26, target);
  }

  jmpIndirect(target: Register): void {
    this.registers(0xd61f0000, 0, target);
  }

  callIndirect(target: Register): void {
    this.registers(0xd63f0000, 0, target);
  }

  /** The one indirect branch that needs no landing pad. */
  ret(target: Register = LR): void {
    this.registers(0xd65f0000, 0, target);
  }

  mrs(destination: Register, name: SystemRegister): void {
    this.word(0xd5000000 | systemRegisters[name] | destination);
  }

  msr(name: SystemRegister, source: Register): void {
    this.word(0xd5000000 | (systemRegisters[name] & ~0x200000) | source);
  }

  /** A load or a store, whose size and direction are in `form`. */
  transfer(form: number, register: number, { base, offset }: Memory, size: number): void {
    if (!this.fitsOffset(offset, size))
      throw new RangeError(`no access of ${size} bytes has the offset ${offset}`);
    const isScaled = offset >= 0 && offset % size === 0;
    const place = isScaled ? 0x39000000 | ((offset / size) << 10) : 0x38000000 | ((offset & 0x1ff) << 12);
    this.registers(form | place, register, base);
  }

  protected loadNearDirectly(destination: Register, address: number, isFixed: boolean): number {
    if (!isFixed || this.isAlwaysWithin(PAGE_REACH, address)) {
      this.adrp(destination, address);
      return address - PAGE * Math.floor(address / PAGE);
    }
    this.constant(destination, BigInt(address));
    return 0;
  }

  /** `opposite` is the bit that negates the branch. */
  private conditional(bits: number, opposite: number, target: Label): void {
    if (!this.hasFarLabels) return this.word(bits, branch19, target);
    const next = new Label();
    this.word(bits ^ opposite, branch19, next);
    this.jmp(target);
    this.buffer.bind(next);
  }

  private bitField(
    isSigned: boolean,
    destination: Register,
    source: Register,
    rotation: number,
    top: number,
  ): void {
    this.registers((isSigned ? 0x93400000 : 0xd3400000) | (top << 10), destination, source, rotation);
  }
}
