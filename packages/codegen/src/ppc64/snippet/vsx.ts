import { ppc64, type Register } from "@bpatch/instruction";
import type { Direction } from "../../risc/assembler.js";
import type { Assembler } from "../assembler.js";

export const floatCode = (register: Register): number => register - ppc64.reg.f0;

/** Of the 64 vector-scalar registers, the first 32 hold the floating-point ones and the rest are the vector ones. */
function vsxCode(register: Register): number {
  const vector = register - ppc64.reg.v0;
  return vector >= 0 && vector < 32 ? 32 + vector : floatCode(register);
}

/** The instructions of POWER8 that move vector-scalar registers, and the status that goes with them. */
export class VsxAssembler {
  constructor(private readonly asm: Assembler) {}

  /** `mtvsrd`, which leaves the other word undefined. */
  fromGeneral(destination: Register, source: Register): void {
    this.withVsx(179, destination, source);
  }

  toGeneral(destination: Register, source: Register): void {
    this.withVsx(51, source, destination);
  }

  /** `lxvd2x` or `stxvd2x`, which have word 1 at the lower address. */
  transfer(direction: Direction, register: Register, address: Register): void {
    this.withVsx(direction === "load" ? 844 : 972, register, 0, address);
  }

  /** Between a `double` and a `float` in the register's top four bytes. It neither rounds nor signals. */
  reformat(to: "float" | "double", register: Register): void {
    this.asm.registers(to === "float" ? 0xf000042c : 0xf000052c, floatCode(register), 0, floatCode(register));
  }

  /** From fpscr to a floating-point register, or from vscr to a vector one. */
  readStatus(destination: Register): void {
    const code = vsxCode(destination);
    this.asm.registers(code < 32 ? 0xfc00048e : 0x10000604, code & 31);
  }

  writeStatus(source: Register): void {
    const code = vsxCode(source);
    this.asm.registers(code < 32 ? 0xfffe058e : 0x10000644, 0, 0, code & 31);
  }

  private withVsx(opcode: number, register: Register, second: number, third = 0): void {
    const code = vsxCode(register);
    this.asm.registers(0x7c000000 | (opcode << 1) | (code >> 5), code & 31, second, third);
  }
}
