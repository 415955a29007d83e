import type { MemoryAccess, Operand } from "../../instruction.js";
import type { Register } from "../../register-set.js";
import { plainAccess, type Semantics } from "../../semantics.js";
import { UseCollector } from "../../use-collector.js";
import { type Layout, REX_W } from "../encoding/layout.js";
import { reg } from "../registers.js";
import { keepUncertainWrites } from "./corrections.js";
import {
  baseOf,
  encodedRegister,
  indexOf,
  isMemory,
  readOperand,
  segmentOf,
  sizeOf,
  wholeRegister,
} from "./form-operands.js";
import type { Form, OperandForm } from "./forms.js";
import { constantStackChange } from "./stack-change.js";

/** Adds a common instruction's register use to `use`, allocating nothing. */
export function collectFormUse(
  form: Form,
  bytes: Uint8Array,
  offset: number,
  layout: Layout,
  use: UseCollector,
): void {
  const { operands } = form;
  if (!form.isShift || !shiftsByZero(bytes, offset, layout)) use.include(form.implied);
  const readsNothing =
    form.zeroes &&
    !layout.hasMemoryOperand &&
    encodedRegister(operands[0], layout) === encodedRegister(operands[1], layout);

  for (const operand of operands) {
    const { access } = operand;
    if (access === "_") continue;
    if (isMemory(operand, layout)) {
      collectAddressUse(operand, bytes, offset, layout, use);
      continue;
    }
    const number = encodedRegister(operand, layout);
    if (number === null) continue;
    const register = wholeRegister(number, operand, layout);
    if (access !== "=" && !readsNothing) use.read(register);
    if (access === "") continue;
    // Writing 4 bytes clears the rest of the register; writing fewer keeps it.
    if (access !== "?" && sizeOf(operand, layout) >= 4) use.overwrite(register);
    else use.write(register);
  }
  keepUncertainWrites(layout, use);
}

function collectAddressUse(
  operand: OperandForm,
  bytes: Uint8Array,
  offset: number,
  layout: Layout,
  use: UseCollector,
) {
  const base = baseOf(bytes, offset, layout);
  const index = indexOf(bytes, offset, layout);
  const segment = segmentOf(layout);
  if (base !== null) use.read(base);
  if (index !== null) use.read(index);
  if (segment !== null && operand.access !== "&") use.read(segment);
}

function shiftsByZero(bytes: Uint8Array, offset: number, layout: Layout): boolean {
  const countMask = layout.rex & REX_W && layout.opcode & 1 ? 63 : 31;
  return layout.immediateSize === 1 && (bytes[offset + layout.immediateOffset] & countMask) === 0;
}

const collector = new UseCollector();

/** All about the common instruction that starts at `bytes[0]`. */
export function formSemantics(form: Form, bytes: Uint8Array, address: number, layout: Layout): Semantics {
  collector.clear();
  collectFormUse(form, bytes, 0, layout, collector);
  const { reads, writes, overwrites } = collector.result();
  const { wordSize } = layout;
  const stem = form.mnemonics[layout.rex & REX_W ? form.mnemonics.length - 1 : 0];
  const mnemonic = stem === "endbr" ? `endbr${8 * wordSize}` : stem;
  const operands = form.operands.map((operand) => readOperand(operand, bytes, address, layout));
  const memoryAccesses = accessesOf(form, mnemonic, operands, wordSize);

  let stackChange: number | null = 0;
  if (writes.has(reg.rsp)) {
    const first = operands.at(0);
    const popsRsp = mnemonic === "pop" && first?.kind === "register" && first.register === reg.rsp;
    const released = mnemonic === "ret" && first?.kind === "immediate" ? Number(first.value) & 0xffff : 0;
    stackChange = popsRsp
      ? null
      : form.stackChange * wordSize + released || constantStackChange(mnemonic, operands, wordSize);
  }
  return { mnemonic, operands, memoryAccesses, stackChange, reads, writes, overwrites };
}

function accessesOf(
  form: Form,
  mnemonic: string,
  operands: readonly Operand[],
  wordSize: number,
): MemoryAccess[] {
  const accesses: MemoryAccess[] = [];
  operands.forEach((operand, position) => {
    const { access } = form.operands[position];
    if (operand.kind !== "memory" || access === "&" || access === "_") return;
    const plain = plainAccess(operand, operand.size, access !== "=", access !== "");
    accesses.push(form.operands[0].access === "?" ? { ...plain, isConditional: true } : plain);
  });
  if (form.stackChange < 0) accesses.push(slotAccess(reg.rsp, -wordSize, wordSize));
  if (form.stackChange > 0) accesses.push(slotAccess(reg.rsp, 0, wordSize));
  if (mnemonic === "leave") accesses.push(slotAccess(reg.rbp, 0, wordSize));
  return accesses;
}

/** A push stores below its register, and a pop loads at it. */
function slotAccess(base: Register, displacement: number, wordSize: number): MemoryAccess {
  const address = {
    base,
    index: null,
    scale: 1,
    displacement,
    isPcRelative: false,
    segment: null,
    addressSize: wordSize,
  };
  return plainAccess(address, wordSize, displacement === 0, displacement < 0);
}
