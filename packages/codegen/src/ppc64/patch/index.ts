import { ppc64, RegisterSet } from "@bpatch/instruction";
import type { PatchMachine } from "../../patch/machine.js";
import { branchWord, riscPatchMachine } from "../../risc/patch/machine.js";
import { bytesOf, INSTRUCTION_SIZE, type Mode, wordAt } from "../../risc/patch/mode.js";
import { type Assembler, highHalf } from "../assembler.js";
import { RED_ZONE } from "../snippet/compiler.js";
import { processorOf } from "../snippet/processor.js";
import { RESTORE_TOC } from "../tail-call.js";
import { emitBranch, emitRelocated } from "./relocate.js";
import { signalFrames } from "./signal-frames.js";
import {
  canStandFor,
  emitCall,
  emitDiversion,
  emitFarJump,
  emitSlowJump,
  loadDestination,
  saveToc,
} from "./transfers.js";

const [SP, TOC, THREAD_POINTER] = [1, 2, 13];
/** Go keeps the running goroutine in r30, and reaches its globals through r31. */
const GO_BASES = [30, 31];
/** The column in which libgcc keeps the address that a signal has interrupted. */
const DWARF_RESUMPTION = 67;
const [ADDIS_TOC_FROM_R12, ADDI_TOC] = [0x3c4c0000, 0x38420000];

/** A global entry: it works out the TOC pointer from its own address, which is in r12. */
function entryBytes(mode: Mode<Assembler>, from: number, to: number, toc: number | null): Uint8Array {
  const jump = branchWord(mode, mode.jump, from + 2 * INSTRUCTION_SIZE, to);
  if (toc === null) return bytesOf(mode.nop, mode.nop, jump);
  const distance = toc - from;
  return bytesOf(ADDIS_TOC_FROM_R12 | (highHalf(distance) & 0xffff), ADDI_TOC | (distance & 0xffff), jump);
}

export function patchMachine(): PatchMachine {
  const mode: Mode<Assembler> = {
    processor: processorOf(),
    redZone: RED_ZONE,
    nop: 0x60000000,
    trap: 0x7fe00008,
    jump: 0x48000000,
    call: 0x48000001,
    distance: { width: 24, shift: 2 },
    comparisonFlags: RegisterSet.of(ppc64.reg.cr0),
    soundBases: (isGo) => RegisterSet.of(SP, TOC, THREAD_POINTER, ...(isGo ? GO_BASES : [])),
    loadDestination,
  };
  return riscPatchMachine(mode, {
    // Unless it is told, libgcc takes the TOC pointer from a frame's header if the link register points at its restoring.
    columns: { pc: DWARF_RESUMPTION, holdsOwnAddress: false, kept: [TOC] },
    risc: {
      branchReach: 2 ** 15,
      signsReturnAddresses: false,
      isLookedFor: (bytes, offset) => wordAt(bytes, offset) === RESTORE_TOC,
      canStandFor,
      needsRelocation: ({ isPcRelative, length }) => isPcRelative || length > INSTRUCTION_SIZE,
      emitRelocated: (buffer, instruction, live) => emitRelocated(mode, buffer, instruction, live),
      emitFarJump: (buffer, address) => emitFarJump(mode, buffer, address),
      emitDiversion,
    },
    entryBytes: (from, to, toc) => entryBytes(mode, from, to, toc),
    emitSlowJump: (buffer, address, live) => emitSlowJump(mode, buffer, address, live()),
    emitRemovedCall: saveToc,
    emitBranch: (buffer, bytes, start, _end, target, isNear) =>
      emitBranch(buffer, wordAt(bytes, start), target, isNear),
    emitCall: (buffer, call, live, diversion) => emitCall(mode, buffer, call, live, diversion),
    signalFrames,
  });
}
