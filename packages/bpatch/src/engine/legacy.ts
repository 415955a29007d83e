import { Patch } from "@bpatch/codegen";
import type { AddressSpace, Edit } from "../space/address-space.js";
import type { MappedObject } from "../space/mapped-object.js";
import { type Installation, startOf } from "./installation.js";
import { decodeManifest, MAGIC, type Manifest } from "./manifest.js";
import type { Target } from "./mutation.js";

/** A door in shared code is at its function's entry, and reaches no further than this. */
const LONGEST_DOOR = 24;

interface Find extends Manifest {
  readonly base: number;
  readonly code: Uint8Array;
}

/** The patches that earlier mutators have left in the program. Nothing is read until some code turns out changed. */
export class Legacy {
  private finds: Map<number, Find[]> | undefined;

  constructor(private readonly memory: AddressSpace) {}

  /** The patch that a function's doors lead to now, if it has a manifest. */
  patchOf(target: Target): Installation | null {
    const found = this.inForce(target.object, startOf(target));
    return (
      found && {
        target,
        patch: found.patch,
        manifest: new Uint8Array(0),
        tactics: {},
        inherited: found.diversions,
      }
    );
  }

  /** Whether a byte is part of a door of a function that starts just before it. */
  isEntryDoor(object: MappedObject, address: number): boolean {
    const covers = (edit: Edit) => address >= edit.address && address < edit.address + edit.bytes.length;
    for (let entry = address; entry > address - LONGEST_DOOR; entry--) {
      if (this.inForce(object, entry)?.patch.edits().some(covers)) return true;
    }
    return false;
  }

  /** Freed code keeps its manifest. The one in force is the first after the code that the doors lead to. */
  private inForce(object: MappedObject, entry: number) {
    const isMade = ({ address, bytes }: Edit) =>
      object.contains(address) && Buffer.compare(this.memory.read(address, bytes.length), bytes) === 0;
    for (const find of (this.finds ??= this.search()).get(entry) ?? []) {
      const patch = new Patch(object.code.isa, { ...find, frames: [] });
      try {
        if (patch.traps().length === 0 && patch.edits().every(isMade))
          return { patch, diversions: find.diversions };
      } catch (error) {
        // What is left of a manifest that was partly overwritten can name any address.
        if (!(error instanceof RangeError)) throw error;
      }
    }
    return null;
  }

  private search(): Map<number, Find[]> {
    const finds = new Map<number, Find[]>();
    for (const { start, end, isAnonymous, isExecutable, isWritable } of this.memory.mappings()) {
      if (!isAnonymous || !isExecutable || isWritable || end > Number.MAX_SAFE_INTEGER) continue;
      const bytes = Buffer.from(this.memory.read(start, end - start));
      for (let at = bytes.indexOf(MAGIC); at >= 0; at = bytes.indexOf(MAGIC, at + 1)) {
        const manifest = decodeManifest(bytes, at);
        if (!manifest) continue;
        const key = manifest.entry + manifest.bias;
        const code = bytes.subarray(at - manifest.codeSize, at);

        finds.set(key, [
          ...(finds.get(key) ?? []),
          { ...manifest, code, base: start + at - manifest.codeSize },
        ]);
      }
    }
    return finds;
  }
}
