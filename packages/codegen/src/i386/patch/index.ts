import { i386 } from "@bpatch/instruction";
import type { PatchMachine } from "../../patch/machine.js";
import { x86PatchMachine } from "../../x86/patch/machine.js";
import { AX, type Mode, SP } from "../../x86/patch/mode.js";
import { Assembler } from "../assembler.js";
import { signalFrames } from "./signal-frames.js";
import { thunks } from "./thunks.js";

const DWARF_EIP = 8;
const nothing = () => {};

/**
 * Code finds its own address with a call, to a thunk or to the next instruction. Like any other call, that one keeps
 * its return address, so only branches have to be relocated.
 */
export function patchMachine(): PatchMachine {
  const mode: Mode = {
    isa: i386.isa,
    layoutOf: i386.layoutOf,
    statusFlags: i386.statusFlags,
    redZone: 0,
    // With no base, it is a global.
    goBases: [SP, null],
    assembler: (buffer) => new Assembler(buffer),
    pushAddress(buffer, address) {
      new Assembler(buffer).pushAddress(address);
      return nothing;
    },
    subtractAddress(buffer, address) {
      new Assembler(buffer).arithmetic("sub", AX, BigInt(address));
      return nothing;
    },
    segmentOf: (register) => (register === i386.reg.fsBase ? "fs" : "gs"),
    emitAfterSystemCall: nothing,
  };
  return x86PatchMachine(mode, DWARF_EIP, {
    reach: 2 ** 32,
    emitCopy: (buffer, bytes, start, end) => buffer.bytes(bytes, start, end),
    signalFrames,
    thunks,
  });
}
