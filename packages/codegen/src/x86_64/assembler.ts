import { type CodeBuffer, Label, type Target } from "../emit/index.js";
import { X86Assembler } from "../x86/assembler.js";
import { absolute64, encode, fitsInt32, type Memory, type RegisterCode, rel32 } from "../x86/encoder.js";

export { cc, type Source } from "../x86/assembler.js";

/** A little under 2 GiB, which leaves room for the instruction's own length. */
const REACH = 0x7fff_ff00;

/** Adds what only x86-64 has, and the ways to get past 2 GiB. */
export class Assembler extends X86Assembler {
  constructor(buffer: CodeBuffer) {
    super(buffer, 8);
  }

  /** Whether a 32-bit distance gets to `target` from wherever this code is placed. */
  reaches(target: Target): boolean {
    return typeof target !== "number" || this.buffer.isWithin(REACH, target);
  }

  /** An operand for a fixed address, if one can name it with no register. */
  memoryAt(address: number): Memory | undefined {
    if (fitsInt32(address)) return { displacement: address };
    return this.reaches(address) ? { pcRelative: address } : undefined;
  }

  loadAddress(destination: RegisterCode, target: Target): void {
    const route = this.buffer.routeTo(target);
    if (route.kind === "indirect") {
      this.mov(destination, { pcRelative: route.slot });
      if (route.offset !== 0) this.lea(destination, { base: destination, displacement: route.offset });
    } else if (route.kind === "fixed" && typeof target === "number") this.mov(destination, BigInt(target));
    else this.lea(destination, { pcRelative: target });
  }

  rdfsbase(destination: RegisterCode): void {
    encode(this.buffer, { opcode: 0x0fae, prefix: 0xf3, size: 8 }, 0, destination);
  }

  rdgsbase(destination: RegisterCode): void {
    encode(this.buffer, { opcode: 0x0fae, prefix: 0xf3, size: 8 }, 1, destination);
  }

  /** Pushes any 64-bit value, changing no other register and no flag. */
  pushWord(value: bigint): void {
    const low = BigInt.asIntN(32, value);
    this.push(low);
    if (low !== value) this.mov({ base: 4, displacement: 4 }, value >> 32n, 4);
  }

  /** Five bytes where a 32-bit distance reaches, and otherwise fourteen. Changes no register. */
  jmp(target: Target): void {
    const route = this.buffer.routeTo(target);
    if (route.kind === "indirect") return this.jmpIndirect({ pcRelative: route.slot });
    if (this.reaches(target)) return this.branch([0xe9], rel32, target);
    const literal = new Label();
    this.jmpIndirect({ pcRelative: literal });
    this.address(target, literal);
  }

  /** Six bytes where a 32-bit distance reaches. */
  jcc(condition: number, target: Target): void {
    if (this.reaches(target)) return this.branch([0x0f, 0x80 + condition], rel32, target);
    const notTaken = new Label();
    this.jccShort(condition ^ 1, notTaken);
    this.jmp(target);
    this.buffer.bind(notTaken);
  }

  /** Five bytes where a 32-bit distance reaches. Returns to the offset that follows it. */
  call(target: Target): void {
    const route = this.buffer.routeTo(target);
    if (route.kind === "indirect") return this.callIndirect({ pcRelative: route.slot });
    if (this.reaches(target)) return this.branch([0xe8], rel32, target);
    const [literal, call] = [new Label(), new Label()];
    this.jmpShort(call);
    this.address(target, literal);
    this.buffer.bind(call);
    this.callIndirect({ pcRelative: literal });
  }

  /** Eight bytes of data that hold an address. */
  address(target: Target, label?: Label): void {
    if (this.buffer.routeTo(target).kind !== "fixed") throw new RangeError("the address is not known yet");
    if (label) this.buffer.bind(label);
    this.buffer.fixup(absolute64, target);
    this.buffer.littleEndian(0, 8);
  }
}
