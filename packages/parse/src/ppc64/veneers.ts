import { ppc64, type Register, RegisterSet } from "@bpatch/instruction";
import type { Symtab } from "@bpatch/symtab";
import { compact } from "../image/addresses.js";
import type { Image } from "../image/image.js";
import { constant, rewrite, type Term } from "../jumps/term.js";
import { matches, WORD } from "../risc/words.js";
import { Op, opcodeOf, TOC, Word } from "./fields.js";

const LONGEST_VENEER = 12 * WORD;

/** Those that the ABI lets a linker use between a call and its callee, and the TOC's. */
export const veneerScratch = (): RegisterSet => RegisterSet.of(0, TOC, 11, 12, ppc64.reg.ctr);

/** A cheap test that nearly all functions fail. */
function startsLikeVeneer(word: number): boolean {
  return (
    word === Word.saveToc ||
    opcodeOf(word) === Op.prefix ||
    opcodeOf(word) === Op.b ||
    matches(word, 0xffff0000, 0x3d820000) || // addis r12, r2, high
    matches(word, 0xffff0003, 0xe9820000) || // ld r12, low(r2)
    matches(word, 0xffffffff, 0x7d8802a6) // mflr r12
  );
}

/** A function that only makes a tail call can look the same. The linker's code has no name, or one of these. */
function isLinkers({ chart, symtab, code }: Image, address: number): boolean {
  const names = symtab.symbolsAt(address).map(({ name }) => name);
  if (names.length > 0)
    return names.some((name) => /^\w{8}\.(long|plt)_branch|^__(long_branch|toc_save|gep_setup)_/.test(name));
  if (opcodeOf(code.int32At(address)) !== Op.b) return true;
  // GNU ld describes each group of its stubs by one unwind entry.
  const group = chart.extentAt(address);
  return (
    group?.kind === "frame" && group.start !== address && code.scan(address - WORD).flow.endsWith("jump")
  );
}

/** Whether a word is one that the linker fills, and neither the program nor another object can change. */
function isLinkersSlot(symtab: Symtab, address: number): boolean {
  return /^\.(branch_lt|got|plt)$/.test(symtab.sectionAt(address)?.name ?? "") && !symtab.gotSlotAt(address);
}

/**
 * Linkers have many forms of stub that extend a branch's reach, or that pass between code with a TOC and code
 * without. So the instructions are run, and have to come to a constant destination without any other effect.
 */
export function veneerTarget(image: Image, start: number): number | null {
  const { code, symtab, architecture } = image;
  if (!startsLikeVeneer(code.int32At(start)) || code.isStub(start) || !isLinkers(image, start)) return null;
  const allowed = veneerScratch().with(ppc64.reg.lr);
  const values = new Map<Register, Term>();
  const evaluate = (term: Term): Term => {
    const known = rewrite(term, (each) => (each.kind === "register" ? (values.get(each.n) ?? each) : null));
    const isListed = known.kind === "load" && known.a.kind === "constant" && isLinkersSlot(symtab, known.a.n);
    return isListed ? constant(Number(symtab.pointerAt(known.a.n) ?? 0)) : known;
  };

  for (let at = start; at < start + LONGEST_VENEER;) {
    const instruction = code.decode(at);
    const { flow, target, writes, memoryAccesses, isConditional } = instruction;
    if (flow === "jump") return target;
    if (flow === "indirect-jump" && !isConditional) {
      const { kind, n } = evaluate(architecture.semantics.destination(instruction));
      return kind === "constant" && code.isCode(n) ? compact(n) : null;
    }
    const stores = memoryAccesses.some(({ isStore }) => isStore) && code.int32At(at) !== Word.saveToc;
    if ((flow !== "next" && target !== instruction.end) || stores || !allowed.includes(writes)) return null;
    for (const written of writes) values.set(written, evaluate(image.assigned(instruction, written)));
    at = instruction.end;
  }
  return null;
}
