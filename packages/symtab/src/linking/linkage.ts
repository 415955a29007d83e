import { once } from "../bytes/once.js";
import { rowContaining } from "../bytes/sorted.js";
import { machineFor } from "../elf/machines.js";
import type { Symtab } from "../symtab.js";
import type { GotSlot, PltEntry } from "./model.js";

const PLT_SECTIONS = /^\.(plt(\.sec|\.got|\.bnd)?|iplt)$/;

/** The slots and stubs through which an object calls other objects and ifuncs. */
export class Linkage {
  readonly ranges = once(() =>
    this.file.rangeTable([
      ...this.file.sections.filter(({ name, executable }) => executable && PLT_SECTIONS.test(name)),
      ...(machineFor(this.file.machine).stubs?.binder?.(this.file) ?? []),
    ]),
  );
  readonly globalPointer = once(() => machineFor(this.file.machine).globalPointer?.(this.file) ?? null);
  private readonly slots = new Map<number, GotSlot | null>();

  constructor(private readonly file: Symtab) {}

  /** Whether stubs are known only by their bytes. */
  get areStubsAmongCode(): boolean {
    return this.file.sections.length === 0 || machineFor(this.file.machine).stubs?.areAmongCode === true;
  }

  slotAt(address: number): GotSlot | null {
    let slot = this.slots.get(address);
    if (slot === undefined) this.slots.set(address, (slot = this.readSlot(address)));
    return slot;
  }

  entryAt(address: number): PltEntry | null {
    const { stubs } = machineFor(this.file.machine);
    if (!stubs || address % stubs.alignment !== 0) return null;
    const { areStubsAmongCode } = this;
    if (!areStubsAmongCode && rowContaining(this.ranges(), address) < 0) return null;
    const stub = stubs.decode(this.file.bytesAt(address, stubs.maxSize), address, this.globalPointer());
    const slot = stub && this.slotAt(stub.slot);
    if (!slot) return null;
    const mayBeFunction = () =>
      this.file.relocationAt(stub.slot)?.kind === "global-data" || this.file.symbolsAt(address).length > 0;
    if (areStubsAmongCode && !stub.isCertain && mayBeFunction()) return null;
    return { address: BigInt(address), size: stub.size, slot };
  }

  entries(): PltEntry[] {
    const { stubs } = machineFor(this.file.machine);
    if (!stubs)
      throw new Error(`${this.file.name}: the PLT of ${this.file.architecture} files cannot be read`);
    const { starts, ends } = this.areStubsAmongCode ? this.file.codeRanges() : this.ranges();
    const found: PltEntry[] = [];
    starts.forEach((start, row) => {
      for (let address = start; address < ends[row];) {
        const entry = this.entryAt(address);
        if (entry) found.push(entry);
        address += entry?.size ?? stubs.alignment;
      }
    });
    return found;
  }

  private readSlot(at: number): GotSlot | null {
    const relocation = this.file.relocationAt(at);
    if (!relocation) return null;
    const { address, kind, addend } = relocation;
    if (kind === "irelative") {
      const symbol = this.file.symbolsAt(addend).find(({ type }) => type === "ifunc") ?? null;
      return { address, name: symbol?.name ?? null, symbol, resolver: addend };
    }
    const { symbol } = relocation;
    const isImport = symbol && (kind === "jump-slot" || kind === "global-data");
    return isImport ? { address, name: symbol.name, symbol, resolver: null } : null;
  }
}
