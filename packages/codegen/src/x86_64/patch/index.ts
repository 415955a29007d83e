import { x86_64 } from "@bpatch/instruction";
import type { PatchMachine } from "../../patch/machine.js";
import { x86PatchMachine } from "../../x86/patch/machine.js";
import type { Mode } from "../../x86/patch/mode.js";
import { Assembler } from "../assembler.js";
import { emitAfterSystemCall, emitCopy, pushAddress, subtractAddress } from "./relocate.js";
import { signalFrames } from "./signal-frames.js";

const DWARF_RIP = 16;

export function patchMachine(): PatchMachine {
  const { isa, layoutOf, statusFlags, reg } = x86_64;
  const mode: Mode = {
    isa,
    layoutOf,
    statusFlags,
    redZone: 128,
    // Go keeps the running goroutine in r14.
    goBases: [reg.rsp, reg.rbp, reg.r14],
    assembler: (buffer) => new Assembler(buffer),
    pushAddress,
    subtractAddress,
    segmentOf: (register) => (register === reg.fsBase ? "fs" : "gs"),
    emitAfterSystemCall,
  };
  return x86PatchMachine(mode, DWARF_RIP, { reach: 0x7fff_0000, emitCopy, signalFrames });
}
