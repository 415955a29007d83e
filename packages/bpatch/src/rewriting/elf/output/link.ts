import { DynamicTag } from "@bpatch/symtab";
import { BPatchError } from "../../../library/errors.js";
import type { Anchor } from "../memory/references.js";
import { listedFolders, ORIGIN, originOf } from "../memory/search-path.js";
import type { Zone } from "../memory/zone.js";
import type { Draft } from "./draft.js";
import { DynamicSection } from "./dynamic-section.js";
import { Relocations } from "./relocations.js";
import { DynamicSymbols } from "./symbols.js";

/** A word that the loader has to fill, by link-time addresses. With no anchor, `target` is in the same file. */
export interface Pointer {
  readonly address: number;
  readonly target: number;
  readonly anchor?: Anchor;
}

/** All that the loader has to do for a file besides what it did before. */
export interface Linking {
  readonly pointers: readonly Pointer[];
  readonly exports: readonly Anchor[];
  readonly needed: readonly Zone[];
  /** The libraries that go by another name from now on. */
  readonly renamed: readonly Zone[];
  /** A folder to look for libraries in first. */
  readonly folder?: string;
  /** The folder that the new file goes into. */
  readonly destination: string;
  /** The link-time address of a function to call on loading, for a file that has none. */
  readonly initializer?: number;
  readonly nameOf: (zone: Zone) => string;
}

/** A library beside the original must still be found. */
function extendSearchPath(
  { symtab, zone }: Draft,
  dynamic: DynamicSection,
  { folder, destination }: Linking,
): void {
  const tag = dynamic.get(DynamicTag.runpath) === undefined ? DynamicTag.rpath : DynamicTag.runpath;
  const [listed, origin] = [listedFolders(symtab, tag), originOf(zone.object.path)];
  const kept = origin === destination ? [] : listed.map((each) => each.replace(ORIGIN, () => origin));
  const folders = new Set([...(folder === undefined ? [] : [folder]), ...listed, ...kept]);
  if (folders.size > new Set(listed).size) dynamic.set(tag, dynamic.addString([...folders].join(":")));
}

function nameLibraries(
  dynamic: DynamicSection,
  symbols: DynamicSymbols,
  { needed, renamed, nameOf }: Linking,
): void {
  const entryFor = (name: string | undefined) =>
    dynamic.entries.find(
      ({ tag, value }) => tag === DynamicTag.needed && dynamic.stringAt(value).toString() === name,
    );
  for (const zone of renamed) {
    const entry = entryFor(zone.neededAs);
    if (entry) entry.value = dynamic.addString(nameOf(zone));
    symbols.renameFile(zone.neededAs ?? "", nameOf(zone));
  }
  for (const name of needed.map(nameOf)) {
    const after = dynamic.entries.findLastIndex(({ tag }) => tag === DynamicTag.needed);
    if (!entryFor(name))
      dynamic.entries.splice(after + 1, 0, { tag: DynamicTag.needed, value: dynamic.addString(name) });
  }
}

/** Brings the tables that the loader reads up to date. */
export function link(draft: Draft, linking: Linking): void {
  const { zone, symtab, pages } = draft;
  if (symtab.dynamicEntries.length === 0) return;
  const dynamic = new DynamicSection(draft);
  const [symbols, relocations] = [new DynamicSymbols(draft, dynamic), new Relocations(draft, dynamic)];
  const types = zone.machine.relocations;
  nameLibraries(dynamic, symbols, linking);
  extendSearchPath(draft, dynamic, linking);
  if (linking.initializer !== undefined) dynamic.set(DynamicTag.init, linking.initializer);
  for (const anchor of linking.exports) symbols.indexFor(anchor, "");

  relocations.drop(zone.writtenWords);
  const stubs = new Map(relocations.ofStubs.map((relocation) => [relocation.address, relocation]));
  for (const { address, target, anchor } of linking.pointers) {
    if (symtab.segmentAt(address)?.writable === false)
      throw new BPatchError(
        "refused",
        `the word at 0x${address.toString(16)} of ${zone.object.name} is read-only, so it cannot hold a pointer`,
      );
    const symbol = anchor ? symbols.indexFor(anchor, linking.nameOf(anchor.owner)) : 0;
    const stub = stubs.get(address);
    if (stub) {
      // A stub's word has to lead to the loader until its first call.
      pages.write(address, symtab.bytesAt(address, zone.wordSize));
      stub.symbol = symbol;
    } else
      relocations.add({
        address,
        type: anchor ? types.absolute : types.relative,
        symbol,
        addend: target - (anchor?.address ?? 0),
      });
  }
  relocations.finish(symbols.finish());
  dynamic.finish();
}
