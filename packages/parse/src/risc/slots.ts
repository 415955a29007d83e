import type { Instruction, Register } from "@bpatch/instruction";
import { compact } from "../image/addresses.js";
import type { Image } from "../image/image.js";
import { WORD } from "./words.js";

/** The load of a destination is looked for this many instructions before its call. */
const SLOT_REACH = 10;

const namedBy = (image: Image, address: number): number => image.namedBy(address, image.code.scan(address));

/** The slot that was loaded into the register through which an instruction jumps or calls, as with `-fno-plt`. */
export function slotBefore(image: Image, transfer: number): number | null {
  const { code, symtab } = image;
  const { semantics } = image.architecture;
  let term = semantics.destination(code.decode(transfer));
  for (let at = transfer - WORD; term.kind === "register" && transfer - at <= SLOT_REACH * WORD; at -= WORD) {
    const instruction = code.decode(at);
    if (instruction.flow !== "next") break;
    if (!instruction.writes.has(term.n)) continue;
    term = semantics.assigned(instruction, term.n);
    const slot = term.kind === "load" ? namedBy(image, at) : 0;
    if (slot !== 0 && symtab.gotSlotAt(slot) && !isEnteredBetween(image, at, transfer)) return slot;
  }
  return null;
}

/** Whether a branch of the same function leads past `first`, up to `last`. Compilers do merge the ends of two calls. */
function isEnteredBetween({ chart, code, architecture }: Image, first: number, last: number): boolean {
  const extent = chart.extentAt(last);
  if (!extent) return true;
  let isEntered = false;
  const bytes = code.bytesAt(extent.start, extent.end - extent.start);
  architecture.search.long(bytes, extent.start, first + 1, last + 1, () => (isEntered = true));
  return isEntered;
}

/** The address that an instruction loads from a literal pool, the GOT or the TOC, unless the loader may choose another. */
export function addressLoadedBy(image: Image, instruction: Instruction, written: Register): number | null {
  const { symtab, data, architecture, isa } = image;
  const place = namedBy(image, instruction.address);
  if (place === 0 || !data.isReadOnly(place) || symtab.gotSlotAt(place)) return null;
  const { kind, n: size } = architecture.semantics.assigned(instruction, written);
  const isWhole = kind === "load" && size === isa.addressSize && instruction.memoryAccesses[0].size === size;
  const value = isWhole ? symtab.pointerAt(place) : null;
  return value !== null && value <= Number.MAX_SAFE_INTEGER ? compact(value) : null;
}
