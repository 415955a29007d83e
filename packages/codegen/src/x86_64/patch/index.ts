import { x86_64 } from "@bpatch/instruction";
import type { PatchMachine } from "../../patch/machine.js";
import { Assembler } from "../assembler.js";
import { emitDispatch } from "./dispatch.js";
import { callBytes, findCalls, hopBytes, JUMP_SIZE, jumpBytes } from "./doors.js";
import { mayFault } from "./faults.js";
import { emitAfterSystemCall, emitBranch, emitCall, emitCopy, emitSlowJump, emitUncall } from "./relocate.js";
import { signalFrames } from "./signal-frames.js";

export const patchMachine: PatchMachine = {
  jumpSize: JUMP_SIZE,
  reach: 0x7fff_0000,
  hop: { size: 2, lowest: -126, highest: 129 },
  call: { shortest: JUMP_SIZE, longest: 15 },
  trap: Uint8Array.of(0xcc),
  pcColumn: 16,
  jumpBytes,
  hopBytes,
  callBytes,
  findCalls,
  emitJump: (buffer, target) => new Assembler(buffer).jmp(target),
  emitNops: (buffer, size) => new Assembler(buffer).nop(size),
  emitReturn: (buffer) => new Assembler(buffer).plain("ret"),
  emitReturnZero(buffer) {
    const asm = new Assembler(buffer);
    asm.mov(x86_64.reg.rax, 0n);
    asm.plain("ret");
  },
  emitCopy,
  emitBranch,
  emitCall,
  emitSlowJump,
  emitUncall,
  emitAfterSystemCall,
  emitDispatch,
  mayFault,
  signalFrames,
};
