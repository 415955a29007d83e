import { aarch64, RegisterSet } from "@bpatch/instruction";
import type { CodeBuffer } from "../../emit/index.js";
import type { Diversion, PatchMachine } from "../../patch/machine.js";
import { branchWord, riscPatchMachine } from "../../risc/patch/machine.js";
import { bytesOf, INSTRUCTION_SIZE, type Mode, wordAt } from "../../risc/patch/mode.js";
import { Assembler } from "../assembler.js";
import { GO_RED_ZONE } from "../snippet/compiler.js";
import { processorOf } from "../snippet/processor.js";
import { emitUnmark } from "./markers.js";
import { emitBranch, emitRelocated } from "./relocate.js";
import { signalFrames } from "./signal-frames.js";
import { canStandFor, emitCall, emitFarJump, emitSlowJump, loadDestination } from "./transfers.js";

const DWARF_PC = 32;
const BTI_C = 0xd503245f;
/** Go reaches its globals through x27, and keeps the running goroutine in x28. */
const GO_BASES = [27, 28];
/** Go stores the top of a frame larger than this before `mov sp, x20` has made it. */
const GO_SMALL_FRAME = 240;
const MOVE_TO_SP = { mask: 0xfffffc1f, bits: 0x9100001f };

export function patchMachine(): PatchMachine {
  const { reg } = aarch64;
  const processor = processorOf();
  const mode: Mode<Assembler> = {
    processor,
    redZone: GO_RED_ZONE,
    nop: 0xd503201f,
    trap: 0xd4200000,
    jump: 0x14000000,
    call: 0x94000000,
    distance: { width: 26, shift: 0 },
    comparisonFlags: RegisterSet.of(reg.nzcv),
    soundBases: (isGo) => (isGo ? RegisterSet.of(reg.sp, reg.fp, ...GO_BASES) : RegisterSet.of(reg.sp)),
    loadDestination,
  };
  const emitDiversion = (buffer: CodeBuffer, { address, processorFeatures }: Diversion) =>
    void processor.calls.jump(new Assembler(buffer), address, { processorFeatures }, undefined);

  return riscPatchMachine(mode, {
    columns: { pc: DWARF_PC, holdsOwnAddress: false, kept: [] },
    risc: {
      branchReach: 2 ** 15,
      signsReturnAddresses: true,
      goSpareStack: ({ bytes }) =>
        (wordAt(bytes) & MOVE_TO_SP.mask) >>> 0 === MOVE_TO_SP.bits ? GO_SMALL_FRAME : undefined,
      emitUnmark,
      canStandFor,
      needsRelocation: ({ isPcRelative }) => isPcRelative,
      emitRelocated: (buffer, instruction, live) => emitRelocated(mode, buffer, instruction, live),
      emitFarJump,
      emitDiversion,
    },
    entryBytes: (from, to) => bytesOf(BTI_C, branchWord(mode, mode.jump, from + INSTRUCTION_SIZE, to)),
    emitSlowJump,
    emitRemovedCall() {},
    emitBranch: (buffer, bytes, start, _end, target, isNear) =>
      emitBranch(buffer, wordAt(bytes, start), target, isNear),
    emitCall: (buffer, call, live, diversion) =>
      emitCall(buffer, call, live, diversion && (() => emitDiversion(buffer, diversion))),
    signalFrames,
  });
}
