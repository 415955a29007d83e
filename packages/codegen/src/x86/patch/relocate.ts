import type { Instruction } from "@bpatch/instruction";
import { type CodeBuffer, Label, type Target } from "../../emit/index.js";
import { PatchError } from "../../patch/place.js";
import { type RegisterOrMemory, rel8, rel32, wrappingRel32 } from "../encoder.js";
import { describeStack, type Mode, SP } from "./mode.js";

export function emitBranch(
  mode: Mode,
  buffer: CodeBuffer,
  bytes: Uint8Array,
  start: number,
  end: number,
  target: Target,
): void {
  const asm = mode.assembler(buffer);
  const first = bytes[start];
  if (first >> 4 === 7) return asm.jcc(first & 15, target);
  if (first === 0x0f) return asm.jcc(bytes[start + 1] & 15, target);

  const branch = mode.isa.decode(bytes, start, 0);
  const code = branch.condition?.code ?? null;
  if (code !== null) return asm.jcc(code, target);
  if (branch.condition?.name === "xbegin") {
    buffer.bytes([0xc7, 0xf8]);
    buffer.fixup(mode.isa.addressSize === 4 ? wrappingRel32 : rel32, target);
    return buffer.littleEndian(0, 4);
  }

  // `loop` and `jecxz` have no long form.
  const [taken, notTaken] = [new Label(), new Label()];
  buffer.bytes(bytes, start, end - 1);
  buffer.fixup(rel8, taken);
  buffer.byte(0);
  asm.jmpShort(notTaken);
  buffer.bind(taken);
  asm.jmp(target);
  buffer.bind(notTaken);
}

/** Where an indirect jump or call finds its destination, once the stack pointer has gone down by `pushed`. */
export function pointerOf(mode: Mode, transfer: Instruction, pushed: number): RegisterOrMemory {
  const layout = mode.layoutOf(transfer);
  const [operand] = transfer.operands;
  const isFar = (layout.regField & 1) === 1;
  if (!isFar && !layout.hasAddressSizePrefix && layout.operandSize !== 2) {
    if (operand.kind === "register" && operand.register !== SP) return operand.register;
    if (operand.kind === "memory") {
      const { base, index, scale, displacement, isPcRelative } = operand;
      const segment = operand.segment === null ? undefined : mode.segmentOf(operand.segment);
      if (isPcRelative) return { pcRelative: displacement, segment };
      // What is below the stack pointer may be overwritten by the push itself.
      const isOverwritten = base === SP && displacement < 0 && pushed <= mode.isa.addressSize;
      const moved = displacement + (base === SP ? pushed : 0);
      if (!isOverwritten)
        return { base: base ?? undefined, index: index ?? undefined, scale, displacement: moved, segment };
    }
  }
  throw new PatchError(`\`${transfer.toString()}\` cannot be moved`);
}

export function emitCall(mode: Mode, buffer: CodeBuffer, call: Instruction, destination?: number): void {
  const asm = mode.assembler(buffer);
  const word = mode.isa.addressSize;
  const target = destination ?? call.target;
  const finish = mode.pushAddress(buffer, call.end);
  describeStack(mode, buffer, word);
  if (target === null) asm.jmpIndirect(pointerOf(mode, call, word));
  else asm.jmp(target);
  buffer.describeFrame(null);
  finish();
}

/** A return to somewhere other than its call is always mispredicted. Only for code that has no red zone. */
export function emitSlowJump(mode: Mode, buffer: CodeBuffer, address: number): void {
  const asm = mode.assembler(buffer);
  const called = new Label();
  asm.call(called);
  asm.plain("int3");
  buffer.bind(called);
  emitUncall(mode, buffer);
  const finish = mode.pushAddress(buffer, address);
  buffer.describeFrame(null);
  asm.plain("ret");
  finish();
}

export function emitUncall(mode: Mode, buffer: CodeBuffer): void {
  const word = mode.isa.addressSize;
  describeStack(mode, buffer, word);
  mode.assembler(buffer).lea(SP, { base: SP, displacement: word });
  buffer.describeFrame(null);
}

export function emitRemovedCall(mode: Mode, buffer: CodeBuffer, popped: number): void {
  if (popped !== 0) mode.assembler(buffer).lea(SP, { base: SP, displacement: popped });
}

export function emitReturn(buffer: CodeBuffer, popped: number): void {
  buffer.bytes(popped === 0 ? [0xc3] : [0xc2, popped & 255, popped >> 8]);
}
