import type { Instruction, MemoryAddress, Operand, Register } from "@bpatch/instruction";

/** A register's value before the instruction, plus a constant. */
export interface Sum {
  readonly register: Register;
  readonly offset: number;
}

export type Move =
  | { readonly kind: "copy"; readonly register: Register; readonly value: Sum }
  | { readonly kind: "load" | "store"; readonly register: Register; readonly address: Sum };

function sumOf({ base, index, segment, displacement }: MemoryAddress): Sum | null {
  return base === null || index !== null || segment !== null
    ? null
    : { register: base, offset: displacement };
}

const wholeRegister = (operand: Operand | undefined, wordSize: number) =>
  operand?.kind === "register" && operand.size === wordSize && !operand.modifier ? operand.register : null;

/** For a move between registers, the sum of one and an immediate, or the address of a memory operand. */
export function copyBy({ operands }: Instruction, wordSize: number, sign = 1): Move[] {
  const register = wholeRegister(operands[0], wordSize);
  const last = operands[operands.length - 1];
  const isSum = last.kind === "immediate";
  const source = wholeRegister(isSum ? operands.at(-2) : last, wordSize);
  const offset = isSum ? sign * Number(last.value) : 0;
  const value = last.kind === "memory" ? sumOf(last) : source === null ? null : { register: source, offset };
  return register === null || !value ? [] : [{ kind: "copy", register, value }];
}

/** For an instruction that loads or stores its register operands, one after the other. */
export function transfersBy({ operands, memoryAccesses: [access] }: Instruction, wordSize: number): Move[] {
  const start = sumOf(access);
  if (!start) return [];
  const kind = access.isStore ? "store" : "load";
  return operands
    .filter((operand) => operand.kind !== "memory")
    .flatMap((operand, index) => {
      const register = wholeRegister(operand, wordSize);
      const address = { ...start, offset: start.offset + index * wordSize };
      return register === null ? [] : [{ kind, register, address }];
    });
}

export const endsInImmediate = ({ operands }: Instruction) => operands.at(-1)?.kind === "immediate";

/** For an access that also adds a constant to its base register. */
export function updateBy({ operands }: Instruction): Move[] {
  const memory = operands.find((operand) => operand.kind === "memory");
  if (!memory?.update || memory.update.register !== null || memory.base === null) return [];
  return [
    { kind: "copy", register: memory.base, value: { register: memory.base, offset: memory.update.by } },
  ];
}
