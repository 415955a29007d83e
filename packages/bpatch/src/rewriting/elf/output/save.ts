import { existsSync, mkdirSync, rmSync, statSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import type { Engine } from "../../../engine/index.js";
import { type Output, withFile, writeWhole } from "../../files.js";
import type { FileSpace } from "../memory/file-space.js";
import type { Anchor } from "../memory/references.js";
import type { Zone } from "../memory/zone.js";
import { Draft } from "./draft.js";
import { describeFrames } from "./frames.js";
import { link, type Pointer } from "./link.js";

/** The stored words that are addresses which only the loader will know. */
function pointersIn({ references }: FileSpace, zone: Zone): Pointer[] {
  const pointers: Pointer[] = [];
  for (const [address, value] of zone.storedWords()) {
    const owner = references.zoneAt(value);
    const isStub = zone.writtenWords.has(address) && zone.symtab.relocationAt(address)?.kind === "jump-slot";
    if (!owner || !(owner.symtab.isPositionIndependent || isStub)) continue;
    const target = value - owner.object.bias;
    // A stub's word can only be bound by name.
    const own = isStub ? references.newAnchor(owner, target) : undefined;
    pointers.push({ address, target, anchor: owner === zone ? own : references.anchorFor(owner, value) });
  }
  return pointers;
}

function modeOf({ object }: Zone): number {
  return (statSync(object.path, { throwIfNoEntry: false })?.mode ?? 0o755) & 0o777;
}

/** Writes the file, and into the folder `PATH.libs` each library that has changed. */
export function saveFiles(space: FileSpace, engine: Engine, path: string, initializer?: number): void {
  const { primary, zones } = space;
  const pointers = new Map(zones.map((zone) => [zone, pointersIn(space, zone)]));
  const anchors = [...pointers.values()]
    .flat()
    .flatMap(({ anchor }): Anchor[] => (anchor && !anchor.symbol ? [anchor] : []));
  const isChanged = (zone: Zone) =>
    zone.writtenWords.size > 0 ||
    engine.patchesOf(zone.object).length > 0 ||
    anchors.some(({ owner }) => owner === zone);
  const copies = zones.filter((zone) => zone !== primary && isChanged(zone));
  const folder = `${resolve(path)}.libs`;
  const nameOf = (zone: Zone) =>
    copies.includes(zone) ? basename(zone.neededAs ?? "") : (zone.neededAs ?? "");

  const outputOf = (zone: Zone): Output => {
    const [draft, isPrimary] = [new Draft(zone), zone === primary];
    const file = isPrimary ? path : join(folder, nameOf(zone));
    // Go's unwinder is its own, and reads no such tables.
    describeFrames(
      draft,
      zone.symtab.goFunctions && !zone.symtab.findSection(".eh_frame") ? [] : engine.patchesOf(zone.object),
    );
    link(draft, {
      pointers: pointers.get(zone) ?? [],
      exports: anchors.filter(({ owner }) => owner === zone),
      // A copy that is needed directly is loaded before another library can ask for the original.
      needed: isPrimary ? [...space.added, ...copies] : [],
      renamed: copies,
      folder: isPrimary && copies.length > 0 ? `$ORIGIN/${basename(folder)}` : undefined,
      destination: dirname(resolve(file)),
      initializer: isPrimary ? initializer : undefined,
      nameOf,
    });
    return { path: file, mode: modeOf(zone), fill: draft.finish() };
  };

  const outputs = [...copies, primary].map(outputOf);
  const isNew = copies.length > 0 && !existsSync(folder);
  if (isNew) withFile("make", folder, () => mkdirSync(folder));
  try {
    writeWhole(
      outputs,
      zones.map(({ object }) => object.path),
    );
  } catch (error) {
    if (isNew) rmSync(folder, { recursive: true });
    throw error;
  }
}
