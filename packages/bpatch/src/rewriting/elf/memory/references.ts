import { FIXED, type Linkage, type Route, SnippetError } from "@bpatch/codegen";
import type { ElfSymbol } from "@bpatch/symtab";
import { BPatchError } from "../../../library/errors.js";
import { wordBytes } from "../records.js";
import type { Zone } from "./zone.js";

const RELATIVE: Route = { kind: "relative" };

/** A symbol by which the loader can find a place. */
export interface Anchor {
  readonly name: string;
  readonly owner: Zone;
  /** Its link-time address in its owner. */
  readonly address: number;
  /** Absent if the owner has yet to be given the symbol. */
  readonly symbol?: ElfSymbol;
}

/** How the files of one program refer to one another. */
export class References {
  /** Run-time addresses of resolvers, which stand in for the functions that they will pick. */
  readonly resolvers = new Set<number>();
  private readonly slots = new Map<Zone, { byTarget: Map<number, number>; next: number }>();

  /** `zones` are in the order in which the loader searches them. */
  constructor(private readonly zones: () => readonly Zone[]) {}

  zoneAt(address: number): Zone | undefined {
    return this.zones().find((zone) => zone.holds(address));
  }

  linkageFor(from: Zone): Linkage {
    const own = from.symtab.isPositionIndependent ? RELATIVE : FIXED;
    const routes = new Map<number, Route>();
    return {
      routeTo: (address) => {
        if (from.holds(address)) return this.resolvers.has(address) ? this.ownChoice(from, address) : own;
        const owner = this.zoneAt(address);
        if (!owner?.symtab.isPositionIndependent) return FIXED;
        const route = routes.get(address) ?? this.foreignRoute(from, owner, address);
        routes.set(address, route);
        return route;
      },
    };
  }

  /** An exported symbol at or before a place, or else a new one there. */
  anchorFor(owner: Zone, address: number): Anchor {
    const linked = address - owner.object.bias;
    const symbol = this.exportedAround(owner, linked);
    if (symbol) return { name: symbol.name, owner, address: Number(symbol.address), symbol };
    if (owner.isChangeable && !this.resolvers.has(address)) return this.newAnchor(owner, linked);
    const name =
      owner.symtab.symbolContaining(linked, { debugFile: true })?.name ?? `0x${linked.toString(16)}`;
    const problem = `the loader cannot be asked for ${name} in ${owner.object.name}`;
    throw new SnippetError("unsupported", `${problem}: it is not exported, or another file's comes first`);
  }

  newAnchor(owner: Zone, address: number): Anchor {
    return {
      name: `__bpatch_${owner.object.name.replace(/\W/g, "_")}_${address.toString(16)}`,
      owner,
      address,
    };
  }

  private exportedAround(owner: Zone, address: number): ElfSymbol | undefined {
    const { symtab } = owner;
    if (owner.neededAs === undefined || address >= owner.headers) return undefined;
    const isCode = owner.object.code.isCode(address);
    const start = isCode ? address : Number(symtab.symbolContaining(address)?.address ?? address);
    const exported = symtab
      .symbolsAt(start)
      .flatMap(({ name }) => symtab.findExportedSymbols(name))
      .filter((symbol) => Number(symbol.address) === start && symbol.type !== "tls");
    // A variable that another file overrides is overridden for the library's own code too.
    const isReached = ({ name }: ElfSymbol) =>
      !isCode || this.zones().find((zone) => zone.symtab.findExportedSymbols(name).length > 0) === owner;
    const rank = (symbol: ElfSymbol) =>
      Number(!symbol.isDefaultVersion) + Number(symbol.version?.endsWith("PRIVATE") ?? false);
    return exported.sort((a, b) => rank(a) - rank(b)).find(isReached);
  }

  /** The loader has put the resolver's choice in a word for the file's own calls. */
  private ownChoice({ symtab, object }: Zone, resolver: number): Route {
    const linked = BigInt(resolver - object.bias);
    const relocation = symtab
      .relocations()
      .find(({ kind, addend, symbol }) =>
        kind === "irelative" ? addend === linked : symbol?.type === "ifunc" && symbol.address === linked,
      );
    const stub = relocation ? undefined : symtab.pltEntries().find(({ slot }) => slot.resolver === linked);
    const slot = relocation?.address ?? stub?.slot.address;
    if (slot !== undefined) return { kind: "indirect", slot: Number(slot) + object.bias, offset: 0 };
    const name = symtab.symbolsAt(linked).at(0)?.name;
    throw new SnippetError(
      "unsupported",
      `${name} is chosen at start-up, and ${object.name} keeps no word for the choice`,
    );
  }

  private foreignRoute(from: Zone, owner: Zone, address: number): Route {
    const { bias } = owner.object;
    const data = owner.extensions.all.find(
      ({ use, start, end }) => use === "data" && address - bias >= start && address - bias < end,
    );
    const target = bias + (data?.start ?? this.anchorFor(owner, address).address);
    return { kind: "indirect", slot: this.slotFor(from, target), offset: address - target };
  }

  /** A word that holds an address. Like any other stored pointer, it gets a relocation when the file is written. */
  private slotFor(zone: Zone, target: number): number {
    const table = this.slots.get(zone) ?? { byTarget: new Map<number, number>(), next: 0 };
    this.slots.set(zone, table);
    const known = table.byTarget.get(target);
    if (known !== undefined) return known;
    const slot = table.next % zone.pages.size === 0 ? zone.grow("data", zone.pages.size) : table.next;
    if (slot === null) throw new BPatchError("outOfMemory", `${zone.object.name} has no more room`);
    zone.write(slot, wordBytes(target, zone.wordSize));
    table.byTarget.set(target, slot);
    table.next = slot + zone.wordSize;
    return slot;
  }
}
