import type { PatchMachine } from "../../patch/machine.js";
import { emitDispatch } from "./dispatch.js";
import { callBytes, findCalls, hopBytes, JUMP_SIZE, jumpBytes } from "./doors.js";
import { mayFault } from "./faults.js";
import { AX, type Mode } from "./mode.js";
import { emitBranch, emitCall, emitRemovedCall, emitReturn, emitSlowJump, emitUncall } from "./relocate.js";

type Specific = "reach" | "emitCopy" | "signalFrames" | "thunks";

/** A machine for one of the two modes. */
export function x86PatchMachine(
  mode: Mode,
  pcColumn: number,
  specific: Pick<PatchMachine, Specific>,
): PatchMachine {
  return {
    ...specific,
    jumpSize: JUMP_SIZE,
    hop: { size: 2, lowest: -126, highest: 129, bytes: hopBytes },
    call: { shortest: JUMP_SIZE, longest: 15 },
    trap: Uint8Array.of(0xcc),
    columns: { pc: pcColumn, holdsOwnAddress: true, kept: [] },
    jumpBytes: (from, to) => jumpBytes(mode, from, to),
    entryBytes: (from, to) => jumpBytes(mode, from, to),
    callBytes: (from, size, to) => callBytes(mode, from, size, to),
    findCalls,
    emitJump: (buffer, target) => mode.assembler(buffer).jmp(target),
    emitNops: (buffer, size) => mode.assembler(buffer).nop(size),
    emitReturn,
    emitReturnZero(buffer) {
      mode.assembler(buffer).mov(AX, 0n);
      emitReturn(buffer, 0);
    },
    emitBranch: (buffer, bytes, start, end, target) => emitBranch(mode, buffer, bytes, start, end, target),
    emitCall: (buffer, call, _live, diversion) => emitCall(mode, buffer, call, diversion?.address),
    emitRemovedCall: (buffer, popped) => emitRemovedCall(mode, buffer, popped),
    emitSlowJump: (buffer, address) => emitSlowJump(mode, buffer, address),
    emitUncall: (buffer) => emitUncall(mode, buffer),
    emitAfterSystemCall: (buffer, original) => mode.emitAfterSystemCall(buffer, original),
    emitDispatch: (buffer, jump, addresses, live, exits) =>
      emitDispatch(mode, buffer, jump, addresses, live, exits),
    mayFault: (instruction, isGo) => mayFault(mode, instruction, isGo),
  };
}
