import type { Memory } from "../memory.js";

export interface LinkEntry {
  readonly name: string;
  /** The run-time address of the object's dynamic section. */
  readonly dynamic: number;
}

export interface LinkMap {
  /** False while the loader is adding or removing objects. */
  readonly isConsistent: boolean;
  /** The function that the loader calls before and after each change. */
  readonly changeHook: number;
  readonly entries: readonly LinkEntry[];
}

/** Offsets in `struct r_debug` and `struct link_map`, of <link.h>. */
const debug = { version: 0, map: 8, hook: 16, state: 24, next: 40 };
const link = { name: 8, dynamic: 16, next: 24, size: 32 };
const VERSION_WITH_NAMESPACES = 2;

/** Reads the loader's lists, those of `dlmopen`'s namespaces too. */
export function readLinkMap(memory: Memory, address: number): LinkMap {
  const int = (at: number) => new DataView(memory.read(at, 4).buffer).getInt32(0, true);
  const entries: LinkEntry[] = [];
  const seen = new Set<number>();
  const isNew = (at: number) => at !== 0 && !seen.has(at) && seen.add(at);
  let isConsistent = true;

  for (let space = address; isNew(space);) {
    isConsistent &&= int(space + debug.state) === 0;
    for (let at = memory.readPointer(space + debug.map); isNew(at);) {
      const node = new DataView(memory.read(at, link.size).buffer);
      const pointer = (offset: number) => Number(node.getBigUint64(offset, true));
      const name = pointer(link.name);
      entries.push({ name: name ? memory.readString(name) : "", dynamic: pointer(link.dynamic) });
      at = pointer(link.next);
    }
    isConsistent &&= int(space + debug.state) === 0;
    space =
      int(space + debug.version) >= VERSION_WITH_NAMESPACES ? memory.readPointer(space + debug.next) : 0;
  }
  return { isConsistent, changeHook: memory.readPointer(address + debug.hook), entries };
}
