import type { MemoryAccess, Operand } from "../instruction.js";
import type { RegisterFile } from "../isa.js";
import type { Register } from "../register-set.js";
import { plainAccess, type Semantics } from "../semantics.js";
import { UseCollector } from "../use-collector.js";
import type { Encoding, Place } from "./fields.js";
import type { Form, Role } from "./form.js";

const isList = (value: Operand | readonly Operand[]): value is readonly Operand[] => Array.isArray(value);

function useRegister(register: Register, role: Role, use: UseCollector): void {
  if (role === "=") return use.overwrite(register);
  if (role !== "~") use.read(register);
  if (role !== "") use.write(register);
}

function useOperand(operand: Operand, role: Role, use: UseCollector): void {
  if (operand.kind === "register") return useRegister(operand.register, role, use);
  if (operand.kind !== "memory") return;
  const { base, index, update } = operand;
  if (index !== null) use.read(index);
  if (base === null) return;
  use.read(base);
  if (!update) return;
  use.overwrite(base);
  if (update.register !== null) use.read(update.register);
}

export function collectUse(form: Form, encoding: Encoding, registers: RegisterFile, use: UseCollector): void {
  if (!form.isKnown) return use.touch(registers.all);
  for (const { role, field } of form.slots) {
    if (field.register) {
      const register = field.register(encoding.word);
      if (register !== null) useRegister(register, role, use);
      continue;
    }
    if (field.implied) for (const register of field.implied(encoding)) useRegister(register, role, use);
    if (field.isConstant || !field.operands) continue;
    const operands = field.operands(encoding);
    if (isList(operands)) for (const operand of operands) useOperand(operand, role, use);
    else useOperand(operands, role, use);
  }
}

function accessTo(place: Place, role: Role, { isNonTemporal }: Form): MemoryAccess {
  const { alignment, isInexact, isIndexSigned, isConditional = false, prefetch = 0 } = place;
  return {
    ...plainAccess(place, place.size, role.includes("<"), role.includes(">")),
    isConditional,
    isNonTemporal,
    prefetch: role === "^" ? prefetch : null,
    ...(isIndexSigned && { isIndexSigned }),
    ...(alignment && { alignment }),
    ...(isInexact && { isInexact }),
  };
}

/** For an instruction that writes the stack pointer. */
function stackChangeOf({ mnemonic }: Form, operands: readonly Operand[], sp: Register): number | null {
  const isStackPointer = (operand: Operand) =>
    operand.kind === "register" && operand.register === sp && operand.size === 8;
  const last = operands.at(-1);
  if (last?.kind === "memory" && last.base === sp && last.update?.register === null) return last.update.by;
  if (last?.kind !== "immediate" || operands.length !== 3 || !operands.slice(0, 2).every(isStackPointer))
    return null;
  if (mnemonic === "sub") return 0 - Number(last.value);
  return /^p?add(is?)?$/.test(mnemonic) ? Number(last.value) : null;
}

const collector = new UseCollector();

export function formSemantics(form: Form, encoding: Encoding, registers: RegisterFile): Semantics {
  const operands: Operand[] = [];
  const memoryAccesses: MemoryAccess[] = [];
  for (const { role, field } of form.slots) {
    const found = field.operands?.(encoding) ?? [];
    for (const operand of isList(found) ? found : [found]) {
      operands.push(operand);
      if (operand.kind === "memory" && role !== "") memoryAccesses.push(accessTo(operand, role, form));
    }
  }
  collector.clear();
  collectUse(form, encoding, registers, collector);
  const { reads, writes, overwrites } = collector.result();
  const { stackPointer } = registers;
  const stackChange = writes.has(stackPointer) ? stackChangeOf(form, operands, stackPointer) : 0;
  return { mnemonic: form.mnemonic, operands, memoryAccesses, stackChange, reads, writes, overwrites };
}
