import type { Instruction, Operand } from "../instruction.js";
import type { RegisterFile } from "../isa.js";

const hex = (value: number | bigint) =>
  value < 0 ? `-0x${(-value).toString(16)}` : `0x${value.toString(16)}`;

function operandText(operand: Operand, registers: RegisterFile): string {
  switch (operand.kind) {
    case "register":
      return registers.describe(operand.register).name;
    case "immediate":
      return hex(operand.value);
    case "target":
      return hex(operand.address);
    case "memory": {
      const { base, index, displacement } = operand;
      const parts = [base, index].flatMap((part) => (part === null ? [] : registers.describe(part).name));
      return `[${(displacement === 0 && parts.length > 0 ? parts : [...parts, hex(displacement)]).join(", ")}]`;
    }
  }
}

/** The mnemonic and the operands, for an instruction that is newer than the disassembler. */
export function plainText({ mnemonic, operands }: Instruction, registers: RegisterFile): string {
  return `${mnemonic} ${operands.map((operand) => operandText(operand, registers)).join(", ")}`.trimEnd();
}
