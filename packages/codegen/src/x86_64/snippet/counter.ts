import { x86_64 } from "@bpatch/instruction";
import { builtin } from "@bpatch/symtab";
import type { CodeBuffer } from "../../emit/index.js";
import type { ProbeFacts, Site } from "../../snippet/site.js";
import type { Expr } from "../../snippet/tree.js";
import { Assembler, cc } from "../assembler.js";

const { reg, statusFlags } = x86_64;
/** A segment prefix, which does nothing. */
const NO_LOCK = 0x3e;
const RED_ZONE = 128;
const [DWARF_RAX, DWARF_RSP] = [0, 7];
const BELOW_RED_ZONE = { base: DWARF_RSP, distance: RED_ZONE, saved: [] };
const RAX_SAVED = {
  base: DWARF_RSP,
  distance: RED_ZONE + 8,
  saved: [{ register: DWARF_RAX, offset: -RED_ZONE - 8 }],
};

/** A fixed counter and its fixed step, which is all that most probes are. */
export function counterOf(snippet: Expr): { address: number; amount: bigint } | undefined {
  const [target, amount] = snippet.operands;
  const isCounter =
    snippet.kind === "atomic-add" && target.kind === "variable" && target.type === builtin.long;
  if (!isCounter || amount.kind !== "constant" || amount.type !== builtin.int) return undefined;
  return { address: target.address, amount: BigInt.asIntN(32, BigInt(amount.value)) };
}

/** Saves the work of compiling a counter. Undefined if the snippet is none. */
export function emitCounter(buffer: CodeBuffer, snippet: Expr, site: Site): ProbeFacts | undefined {
  const asm = new Assembler(buffer);
  const counter = counterOf(snippet);
  const memory = counter && asm.memoryAt(counter.address);
  if (!memory) return undefined;
  const { live } = site;
  const keepsFlags = live.intersects(statusFlags);
  const keepsRax = keepsFlags && live.has(reg.rax);

  if (keepsRax) {
    asm.lea(reg.rsp, { base: reg.rsp, displacement: -RED_ZONE });
    buffer.describeFrame(BELOW_RED_ZONE);
    asm.push(reg.rax);
    buffer.describeFrame(RAX_SAVED);
  }
  if (keepsFlags) {
    asm.plain("lahf");
    asm.setcc(cc.o, reg.rax);
  }
  const unlocking = { offset: buffer.offset, byte: NO_LOCK };
  asm.plain("lock");
  asm.arithmetic("add", memory, counter.amount);
  if (keepsFlags) {
    // This overflows only if al is 1.
    asm.arithmetic("add", reg.rax, 0x7fn, 1);
    asm.plain("sahf");
  }
  if (keepsRax) {
    asm.pop(reg.rax);
    buffer.describeFrame(BELOW_RED_ZONE);
    asm.lea(reg.rsp, { base: reg.rsp, displacement: RED_ZONE });
    buffer.describeFrame(null);
  }
  return { stackBytes: keepsRax ? RAX_SAVED.distance : 0, callsOut: false, unlocking };
}
