import type { GotSlot } from "@bpatch/symtab";
import { compact } from "../image/addresses.js";
import type { Image } from "../image/image.js";
import type { CallSite } from "./model.js";
import { neverReturnsByName, neverReturnsInLibc } from "./noreturn-names.js";

/** Where a call or a tail call leads. */
export type Callee = Pick<CallSite, "target" | "importName" | "resolver" | "slot">;

const UNKNOWN: Callee = { target: null, importName: null, resolver: null, slot: null };

/** Looks through veneers, PLT stubs and GOT slots. */
export class Callees {
  /** By the address of the stub or the slot. */
  private readonly known = new Map<number, Callee>();

  constructor(private readonly image: Image) {}

  /** For the call or jump instruction at an address. */
  of(address: number): Callee {
    const { flow, target, isPcRelative, dataAddress } = this.image.code.scan(address);
    if (flow !== "indirect-call" && flow !== "indirect-jump") return this.at(target);
    const slot = isPcRelative ? dataAddress : (this.image.idioms?.slotOf(address) ?? null);
    return slot === null ? UNKNOWN : this.through(slot);
  }

  at(address: number): Callee {
    const { code, symtab, idioms } = this.image;
    const target = idioms?.veneerTarget?.(address) ?? address;
    if (!code.isStub(target))
      return code.isCode(target) ? { ...UNKNOWN, target: this.image.innerEntry(target) } : UNKNOWN;
    let callee = this.known.get(target);
    if (!callee) {
      const entry = symtab.pltEntryAt(target);
      this.known.set(target, (callee = entry ? describeSlot(entry.slot) : UNKNOWN));
    }
    return callee;
  }

  through(slot: number): Callee {
    let callee = this.known.get(slot);
    if (!callee) this.known.set(slot, (callee = this.readSlot(slot)));
    return callee;
  }

  importReturns({ importName, slot }: Callee): boolean {
    if (importName === null || slot === null) return true;
    if (neverReturnsByName(importName)) return false;
    if (!neverReturnsInLibc(importName)) return true;
    const { symtab } = this.image;
    const version = symtab.gotSlotAt(slot)?.symbol?.version;
    // musl has no symbol versions: there the name is libc's if no other library could define it.
    return !(version
      ? version.startsWith("GLIBC_")
      : symtab.neededLibraries.every((name) => name.startsWith("libc.")));
  }

  private readSlot(address: number): Callee {
    const { symtab, data, code } = this.image;
    if (address < 0) return UNKNOWN;
    const slot = symtab.gotSlotAt(address);
    if (slot) return describeSlot(slot);
    const target = data.isReadOnly(address) ? data.read(address, symtab.addressSize, false) : null;
    return target !== null && target !== 0 && code.isCode(target) ? this.at(target) : UNKNOWN;
  }
}

function describeSlot({ address, name, resolver }: GotSlot): Callee {
  return {
    target: null,
    importName: name,
    resolver: resolver === null ? null : compact(resolver),
    slot: compact(address),
  };
}
