import type { DataModel } from "@bpatch/symtab";
import { Engine, type Instrumenter } from "../engine/index.js";
import { BPatch_image } from "../image/image.js";
import type { AddressSpace, Range } from "./address-space.js";
import { Allocations } from "./allocations.js";
import type { BPatch_addressSpace } from "./bpatch-address-space.js";
import { Changes } from "./changes.js";
import { Replacements } from "./replacements.js";

/** All that an `exec` replaces. */
export interface Contents {
  readonly memory: AddressSpace;
  readonly engine: Instrumenter;
  readonly image: BPatch_image;
  readonly changes: Changes;
  readonly allocations: Allocations;
  readonly replacements: Replacements;
  readonly lastingWrites: Range[];
  model?: DataModel;
}

/** With a parent, they start as a copy of that, as after a fork. */
export function contentsOf(space: BPatch_addressSpace, memory: AddressSpace, parent?: Contents): Contents {
  const engine =
    memory.instrumenter ??
    (parent?.engine instanceof Engine ? parent.engine.fork(memory) : new Engine(memory));
  const [changes, allocations] = [new Changes(engine), new Allocations(space, engine)];
  const image = new BPatch_image(space, memory);
  if (parent) {
    changes.inherit(parent.changes, space);
    allocations.inherit(parent.allocations);
  }
  return {
    memory,
    engine,
    image,
    changes,
    allocations,
    replacements: new Replacements(space),
    lastingWrites: [...(parent?.lastingWrites ?? [])],
    model: parent?.model,
  };
}
