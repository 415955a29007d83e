import { ppc64, type Register } from "@bpatch/instruction";
import { type FixupKind, Label, type Target } from "../emit/index.js";
import {
  branchField,
  checkReach,
  fitsSigned,
  log2,
  type Memory,
  type Operator,
  RiscAssembler,
  setBits,
  type Spare,
  type Test,
} from "../risc/assembler.js";

/** The bits of a field of the condition register. The last is also "unordered". */
export const cc = { lt: 0, gt: 1, eq: 2, so: 3 } as const;

/** The bit that a comparison of integers sets, and whether the relation holds when it does. */
// prettier-ignore
const conditions = {
  "<": [cc.lt, true], "<=": [cc.gt, false], "==": [cc.eq, true], "!=": [cc.eq, false], ">=": [cc.lt, false], ">": [cc.gt, true],
} as const;

/** Extended opcodes for unsigned operands, and for signed ones if that differs. */
const arithmeticOpcodes = { "+": [266], "-": [40], "*": [233], "/": [457, 489] };
const logicalOpcodes = { "&": [28], "|": [444], "^": [316], "<<": [27], ">>": [539, 794] };

// These go by the logarithm of the size.
const loads = [0x88000000, 0xa0000000, 0x80000000, 0xe8000000];
const signedLoads = [0x88000000, 0xa8000000, 0xe8000002, 0xe8000000];
const stores = [0x98000000, 0xb0000000, 0x90000000, 0xf8000000];
const reservedLoads = [52, 116, 20, 84];
const conditionalStores = [694, 726, 150, 214];
const signExtensions = [954, 922, 986];

// prettier-ignore
const plainInstructions = {
  nop: 0x60000000, trap: 0x7fe00008, sc: 0x44000002, sync: 0x7c0004ac, lwsync: 0x7c2004ac, isync: 0x4c00012c,
  bctr: 0x4e800420, bctrl: 0x4e800421, blr: 0x4e800020,
};

const specialRegisters = { xer: 1, lr: 8, ctr: 9, tb: 268 };
export type SpecialRegister = keyof typeof specialRegisters | "cr";

/** `bcl 20, 31, .+4`, which the processor knows not to take for a call. */
const READ_PC = 0x429f0005;
const BRANCH_IF_SET = 1 << 24;

/** The fields of `b` and `bl`, and of `bc`. */
export const branch24 = branchField(24, 2);
export const branch14 = branchField(14, 2);

/** The part of a number that a signed 16-bit field adds, and what is left for the `addis` before it. */
export const lowHalf = (value: number): number => (value << 16) >> 16;
export const highHalf = (value: number): number => (value - lowHalf(value)) / 0x10000;

const highDistance: FixupKind = (code, offset, place, target) => {
  checkReach(fitsSigned(highHalf(target - place), 16), place, target);
  setBits(code, offset, highHalf(target - place) & 0xffff);
};
const lowDistance: FixupKind = (code, offset, place, target) =>
  setBits(code, offset, (target - place) & 0xffff);

/** For POWER8 and later. As a base, or as the source of `addImmediate`, r0 would mean zero and is refused. */
export class Assembler extends RiscAssembler {
  readonly reach = 2 ** 25;
  readonly conditionalReach = 2 ** 15;

  plain(name: keyof typeof plainInstructions): void {
    this.word(plainInstructions[name]);
  }

  /** An instruction whose registers are at bits 21, 16 and 11, as most are. */
  registers(bits: number, first: number, second = 0, third = 0): void {
    this.word(bits | (first << 21) | (second << 16) | (third << 11));
  }

  /** The same with the primary opcode 31. */
  extended(opcode: number, first: number, second = 0, third = 0): void {
    this.registers(0x7c000000 | (opcode << 1), first, second, third);
  }

  move(destination: Register, source: Register): void {
    if (destination !== source) this.binary("|", false, destination, source, source);
  }

  constant(destination: Register, given: bigint): void {
    const value = BigInt.asIntN(64, given);
    const include = (opcode: number, shift: bigint) => {
      const half = Number((value >> shift) & 0xffffn);
      if (half) this.registers(opcode | half, destination, destination);
    };
    if (fitsSigned(value, 16)) return this.registers(0x38000000 | Number(value & 0xffffn), destination);
    if (fitsSigned(value, 32)) this.registers(0x3c000000 | Number((value >> 16n) & 0xffffn), destination);
    else {
      this.constant(destination, value >> 32n);
      if (value >> 32n) this.shift("<<", false, destination, destination, 32);
      include(0x64000000, 16n);
    }
    include(0x60000000, 0n);
  }

  /** One instruction for up to 16 bits, and two for up to 32. */
  addImmediate(destination: Register, source: Register, offset: number): boolean {
    const [high, low] = [highHalf(offset), lowHalf(offset)];
    if (!fitsSigned(high, 16)) return false;
    if (high) this.withBase(0x3c000000, destination, { base: source, offset: high });
    if (low || !high)
      this.withBase(0x38000000, destination, { base: high ? destination : source, offset: low });
    return true;
  }

  addRegister(destination: Register, left: Register, right: Register): void {
    this.binary("+", false, destination, left, right);
  }

  binary(
    operator: Operator,
    isSigned: boolean,
    destination: Register,
    left: Register,
    right: Register,
  ): void {
    const [unsigned, signed = unsigned] = { ...arithmeticOpcodes, ...logicalOpcodes }[operator];
    const opcode = isSigned ? signed : unsigned;
    if (operator === ">>" && isSigned) this.changes(ppc64.reg.xer);
    if (operator in logicalOpcodes) this.extended(opcode, left, destination, right);
    else if (operator === "-") this.extended(opcode, destination, right, left);
    else this.extended(opcode, destination, left, right);
  }

  negate(destination: Register, source: Register): void {
    this.extended(104, destination, source);
  }

  shift(
    operator: "<<" | ">>",
    isSigned: boolean,
    destination: Register,
    source: Register,
    count: number,
  ): void {
    if (operator === "<<") return this.rotate("right", destination, source, count, 63 - count);
    if (!isSigned) return this.rotate("left", destination, source, -count & 63, count);
    this.changes(ppc64.reg.xer);
    this.extended(826 | (count >> 5), source, destination, count & 31);
  }

  keepLowBits(destination: Register, source: Register, width: number): void {
    this.rotate("left", destination, source, 0, 64 - width);
  }

  extendSign(destination: Register, source: Register, size: number): void {
    this.extended(signExtensions[log2(size)], source, destination);
  }

  fitsOffset(offset: number, size: number): boolean {
    return fitsSigned(offset, 16) && (size < 4 || offset % 4 === 0);
  }

  load(destination: Register, memory: Memory, size: number, isSigned = false): void {
    this.transfer((isSigned ? signedLoads : loads)[log2(size)], destination, memory, size);
    if (isSigned && size === 1) this.extendSign(destination, destination, 1);
  }

  store(source: Register, memory: Memory, size: number): void {
    this.transfer(stores[log2(size)], source, memory, size);
  }

  /** `stdu`, which leaves the address in the base. */
  storeAndUpdate(source: Register, memory: Memory): void {
    this.transfer(stores[3] | 1, source, memory, 8);
  }

  /** Only the link register tells it, so that needs a spare to stand in unless the code `mayChangeLink`. */
  loadOwnAddress(destination: Register, spare: Spare): void {
    const kept = this.mayChangeLink ? undefined : spare();
    if (kept === undefined) this.changes(ppc64.reg.lr);
    else this.readSpecial(kept, "lr");
    this.word(READ_PC);
    this.readSpecial(destination, "lr");
    if (kept !== undefined) this.writeSpecial("lr", kept);
  }

  /** The address of a label, or of anything within 2 GiB that moves with the code. */
  loadRelative(destination: Register, target: Target, spare: Spare): void {
    this.loadOwnAddress(destination, spare);
    const since = this.mayChangeLink ? 4 : 8;
    const registers = (destination << 21) | (destination << 16);
    this.word(0x3c000000 | registers, highDistance, target, since);
    this.word(0x38000000 | registers, lowDistance, target, since + 4);
  }

  loadReserved(destination: Register, address: Register, size: number): void {
    this.extended(reservedLoads[log2(size)], destination, 0, address);
  }

  storeConditional(
    source: Register,
    address: Register,
    size: number,
    _releases: boolean,
    again: Label,
  ): void {
    this.registers(0x7c000001 | (conditionalStores[log2(size)] << 1), source, 0, address);
    this.changes(ppc64.reg.cr0);
    this.shortBranch(cc.eq, false, again);
  }

  fitsComparison(value: bigint, isSigned: boolean): boolean {
    return isSigned ? fitsSigned(value, 16) : value >= 0n && value < 0x10000n;
  }

  branchOn(
    { operator, isSigned, when }: Test,
    left: Register,
    right: Register | bigint,
    target: Label,
  ): void {
    if (typeof right === "number") this.extended(isSigned ? 0 : 32, 1, left, right);
    else this.registers((isSigned ? 0x2c000000 : 0x28000000) | Number(right & 0xffffn), 1, left);
    const [bit, isSet] = conditions[operator];
    this.jcc(bit, isSet === when, target);
  }

  /** Tests a bit of cr0, which counts as changed by whatever has set it. */
  jcc(bit: number, isSet: boolean, target: Label): void {
    this.changes(ppc64.reg.cr0);
    if (!this.hasFarLabels) return this.shortBranch(bit, isSet, target);
    const next = new Label();
    this.shortBranch(bit, !isSet, next);
    this.jmp(target);
    this.buffer.bind(next);
  }

  jmp(target: Target): void {
    this.word(0x48000000, branch24, target);
  }

  call(target: Target): void {
    this.word(0x48000001, branch24, target);
  }

  ret(): void {
    this.plain("blr");
  }

  readSpecial(destination: Register, name: SpecialRegister): void {
    if (name === "cr") this.extended(19, destination);
    else this.extended(339, destination, specialRegisters[name] & 31, specialRegisters[name] >> 5);
  }

  writeSpecial(name: SpecialRegister, source: Register): void {
    if (name === "cr") this.registers(0x7c0ff120, source);
    else this.extended(467, source, specialRegisters[name] & 31, specialRegisters[name] >> 5);
  }

  /** A load or a store, whose size and direction are in `form`. */
  transfer(form: number, register: number, memory: Memory, size: number): void {
    if (!this.fitsOffset(memory.offset, size))
      throw new RangeError(`no access of ${size} bytes has the offset ${memory.offset}`);
    this.withBase(form, register, memory);
  }

  protected loadNearDirectly(destination: Register, address: number, isFixed: boolean, spare: Spare): number {
    if (!isFixed) {
      this.loadRelative(destination, address, spare);
      return 0;
    }
    const low = lowHalf(address) & ~3;
    this.constant(destination, BigInt(address - low));
    return low;
  }

  private withBase(form: number, register: number, { base, offset }: Memory): void {
    if (base === 0) throw new RangeError("r0 cannot be a base");
    this.registers(form | (offset & 0xffff), register, base);
  }

  private shortBranch(bit: number, isSet: boolean, target: Label): void {
    this.word(0x40800000 | (isSet ? BRANCH_IF_SET : 0) | (bit << 16), branch14, target);
  }

  /** Rotates left, and clears the bits to one side of `edge`, which counts from the highest. */
  private rotate(
    cleared: "left" | "right",
    destination: Register,
    source: Register,
    count: number,
    edge: number,
  ): void {
    const fields = ((edge & 31) << 6) | (edge & 32) | ((count >> 5) << 1);
    this.registers((cleared === "left" ? 0x78000000 : 0x78000004) | fields, source, destination, count & 31);
  }
}
