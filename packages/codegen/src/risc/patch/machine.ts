import type { Instruction } from "@bpatch/instruction";
import type { PatchMachine } from "../../patch/machine.js";
import { checkReach, fitsSigned, type RiscAssembler } from "../assembler.js";
import { emitDispatch } from "./dispatch.js";
import { bytesOf, INSTRUCTION_SIZE, type Mode, wordAt } from "./mode.js";

type AnyMode = Pick<Mode<RiscAssembler>, "distance" | "call" | "soundBases">;
type Specific =
  | "columns"
  | "risc"
  | "entryBytes"
  | "emitSlowJump"
  | "emitRemovedCall"
  | "emitBranch"
  | "emitCall"
  | "signalFrames";

/** Null if it does not get there. */
function branchTo(
  { distance: { width, shift } }: AnyMode,
  opcode: number,
  from: number,
  to: number,
): number | null {
  const distance = (to - from) / INSTRUCTION_SIZE;
  if (!Number.isInteger(distance) || !fitsSigned(distance, width)) return null;
  return (opcode | ((distance & (2 ** width - 1)) << shift)) >>> 0;
}

/** A jump or a call that has to get there. */
export function branchWord(mode: AnyMode, opcode: number, from: number, to: number): number {
  const word = branchTo(mode, opcode, from, to);
  checkReach(word !== null, from, to);
  return word ?? 0;
}

function findCalls(mode: AnyMode, bytes: Uint8Array, base: number, target: number): number[] {
  const found: number[] = [];
  for (let at = -base & (INSTRUCTION_SIZE - 1); at + INSTRUCTION_SIZE <= bytes.length; at += INSTRUCTION_SIZE)
    if (wordAt(bytes, at) === branchTo(mode, mode.call, base + at, target)) found.push(base + at);
  return found;
}

function mayFault(mode: AnyMode, { pcRelative, memoryAccesses }: Instruction, isGo: boolean): boolean {
  if (pcRelative) return false;
  const sound = mode.soundBases(isGo);
  return memoryAccesses.some(
    ({ base, prefetch }) => prefetch === null && (base === null || !sound.has(base)),
  );
}

/** A machine on which any one instruction has room for a door. */
export function riscPatchMachine<Asm extends RiscAssembler>(
  mode: Mode<Asm>,
  specific: Pick<PatchMachine, Specific>,
): PatchMachine {
  const { processor } = mode;
  return {
    ...specific,
    jumpSize: INSTRUCTION_SIZE,
    reach: INSTRUCTION_SIZE * (2 ** (mode.distance.width - 1) - 1),
    hop: null,
    call: { shortest: INSTRUCTION_SIZE, longest: INSTRUCTION_SIZE },
    trap: bytesOf(mode.trap),
    jumpBytes: (from, to) => bytesOf(branchWord(mode, mode.jump, from, to)),
    callBytes: (from, _size, to) => bytesOf(branchWord(mode, mode.call, from, to)),
    findCalls: (bytes, base, target) => findCalls(mode, bytes, base, target),
    emitJump: (buffer, target) => processor.assemblerFor(buffer).jmp(target),
    emitNops(buffer, size) {
      for (let done = 0; done < size; done += INSTRUCTION_SIZE)
        buffer.littleEndian(mode.nop, INSTRUCTION_SIZE);
    },
    emitReturn: (buffer) => processor.assemblerFor(buffer).ret(),
    emitReturnZero(buffer) {
      const asm = processor.assemblerFor(buffer);
      asm.constant(processor.calls.integers[0], 0n);
      asm.ret();
    },
    emitCopy: (buffer, bytes, start, end) => buffer.bytes(bytes, start, end),
    emitDispatch: (buffer, jump, addresses, live, exits) =>
      emitDispatch(mode, processor.assemblerFor(buffer), jump, addresses, live, exits),
    mayFault: (instruction, isGo) => mayFault(mode, instruction, isGo),
  };
}
