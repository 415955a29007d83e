import { x86_64 } from "@bpatch/instruction";
import type { CodeBuffer } from "../../emit/index.js";
import type { Counter } from "../../snippet/native.js";
import type { ProbeFacts, Site } from "../../snippet/site.js";
import { emitLockedAdd } from "../../x86/snippet/locked-add.js";
import { Assembler } from "../assembler.js";

const { reg, statusFlags } = x86_64;
export const RED_ZONE = 128;
const [DWARF_RAX, DWARF_RSP] = [0, 7];
const BELOW_RED_ZONE = { base: DWARF_RSP, distance: RED_ZONE, saved: [] };
const RAX_SAVED = {
  base: DWARF_RSP,
  distance: RED_ZONE + 8,
  saved: [{ register: DWARF_RAX, offset: -RED_ZONE - 8 }],
};

export function emitCounter(buffer: CodeBuffer, counter: Counter, { live }: Site): ProbeFacts | undefined {
  const asm = new Assembler(buffer);
  const memory = asm.memoryAt(counter.address);
  if (!memory) return undefined;
  const keepsFlags = live.intersects(statusFlags);
  const keepsRax = keepsFlags && live.has(reg.rax);

  if (keepsRax) {
    asm.lea(reg.rsp, { base: reg.rsp, displacement: -RED_ZONE });
    buffer.describeFrame(BELOW_RED_ZONE);
    asm.push(reg.rax);
    buffer.describeFrame(RAX_SAVED);
  }
  const unlocking = emitLockedAdd(asm, memory, counter.amount, keepsFlags);
  if (keepsRax) {
    asm.pop(reg.rax);
    buffer.describeFrame(BELOW_RED_ZONE);
    asm.lea(reg.rsp, { base: reg.rsp, displacement: RED_ZONE });
    buffer.describeFrame(null);
  }
  return { stackBytes: keepsRax ? RAX_SAVED.distance : 0, callsOut: false, unlocking };
}
