import { type Instruction, x86_64 } from "@bpatch/instruction";
import { type CodeBuffer, Label, type Target } from "../../emit/index.js";
import { PatchError } from "../../patch/place.js";
import { Assembler } from "../assembler.js";
import { type Memory, type RegisterOrMemory, rel8, rel32 } from "../encoder.js";

const { reg } = x86_64;
export const [DWARF_RAX, DWARF_RSP] = [0, 7];

export function emitCopy(
  buffer: CodeBuffer,
  bytes: Uint8Array,
  start: number,
  end: number,
  dataOffset: number,
  data: number,
): void {
  if (dataOffset === 0) return buffer.bytes(bytes, start, end);
  if (!new Assembler(buffer).reaches(data)) {
    throw new PatchError(`an instruction names 0x${data.toString(16)}, which is out of reach of any copy`);
  }
  const field = start + dataOffset;
  buffer.bytes(bytes, start, field);
  // The distance counts from the instruction's end, which an immediate puts beyond the field's.
  buffer.fixup(rel32, data, field + 4 - end);
  buffer.bytes(bytes, field, end);
}

export function emitBranch(
  buffer: CodeBuffer,
  bytes: Uint8Array,
  start: number,
  end: number,
  target: Target,
): void {
  const asm = new Assembler(buffer);
  const first = bytes[start];
  if (first >> 4 === 7) return asm.jcc(first & 15, target);
  if (first === 0x0f) return asm.jcc(bytes[start + 1] & 15, target);

  const branch = x86_64.isa.decode(bytes, start, 0);
  const code = branch.condition?.code ?? null;
  if (code !== null) return asm.jcc(code, target);
  if (branch.condition?.name === "xbegin") {
    buffer.bytes([0xc7, 0xf8]);
    buffer.fixup(rel32, target);
    return buffer.littleEndian(0, 4);
  }

  // `loop` and `jrcxz` have no long form.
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
export function pointerOf(transfer: Instruction, pushed: number): RegisterOrMemory {
  const layout = x86_64.layoutOf(transfer);
  const [operand] = transfer.operands;
  const isFar = (layout.regField & 1) === 1;
  if (!isFar && !layout.hasAddressSizePrefix && layout.operandSize !== 2) {
    if (operand.kind === "register" && operand.register !== reg.rsp) return operand.register;
    if (operand.kind === "memory") {
      const { base, index, scale, displacement, isPcRelative } = operand;
      const segment: Memory["segment"] =
        operand.segment === null ? undefined : operand.segment === reg.fsBase ? "fs" : "gs";
      if (isPcRelative) return { pcRelative: displacement, segment };
      // What is below the stack pointer may be overwritten by the push itself.
      const isOverwritten = base === reg.rsp && displacement < 0 && pushed <= 8;
      const moved = displacement + (base === reg.rsp ? pushed : 0);
      if (!isOverwritten)
        return { base: base ?? undefined, index: index ?? undefined, scale, displacement: moved, segment };
    }
  }
  throw new PatchError(`\`${transfer.toString()}\` cannot be moved`);
}

/**
 * Pushes an address in one store, so that a `ret` need not wait for two halves. The word below it may be changed.
 * Gives what has to be called where control does not come.
 */
function pushAddress(asm: Assembler, address: number): () => void {
  const { buffer } = asm;
  if (buffer.routeTo(address).kind === "fixed") {
    const literal = new Label();
    asm.push({ pcRelative: literal });
    return () => asm.address(address, literal);
  }
  asm.push(reg.rax);
  buffer.describeFrame({ base: DWARF_RSP, distance: 8, saved: [] });
  asm.push(reg.rax);
  buffer.describeFrame({ base: DWARF_RSP, distance: 16, saved: [{ register: DWARF_RAX, offset: -16 }] });
  asm.lea(reg.rax, { pcRelative: address });
  asm.mov({ base: reg.rsp, displacement: 8 }, reg.rax);
  asm.pop(reg.rax);
  return () => {};
}

export function emitCall(buffer: CodeBuffer, call: Instruction, destination?: number): void {
  const asm = new Assembler(buffer);
  const target = destination ?? call.target;
  const finish = pushAddress(asm, call.end);
  buffer.describeFrame({ base: DWARF_RSP, distance: 8, saved: [] });
  if (target === null) asm.jmpIndirect(pointerOf(call, 8));
  else asm.jmp(target);
  buffer.describeFrame(null);
  finish();
}

/** A return to somewhere other than its call is always mispredicted. Only for code that has no red zone. */
export function emitSlowJump(buffer: CodeBuffer, address: number): void {
  const asm = new Assembler(buffer);
  const called = new Label();
  asm.call(called);
  asm.plain("int3");
  buffer.bind(called);
  emitUncall(buffer);
  const finish = pushAddress(asm, address);
  buffer.describeFrame(null);
  asm.plain("ret");
  finish();
}

export function emitUncall(buffer: CodeBuffer): void {
  buffer.describeFrame({ base: DWARF_RSP, distance: 8, saved: [] });
  new Assembler(buffer).lea(reg.rsp, { base: reg.rsp, displacement: 8 });
  buffer.describeFrame(null);
}

/** `syscall` leaves the address that follows it in rcx. */
export function emitAfterSystemCall(buffer: CodeBuffer, original: Instruction): void {
  if (original.bytes.at(-1) === 0x05) new Assembler(buffer).lea(reg.rcx, { pcRelative: original.end });
}
