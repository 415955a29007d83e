import type { Memory } from "../memory.js";
import { numberAt } from "../words.js";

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

/** Offsets in words in `struct r_debug` and `struct link_map`, of <link.h>. */
const debug = { version: 0, map: 1, hook: 2, state: 3, next: 5 };
const link = { name: 1, dynamic: 2, next: 3, size: 4 };
const VERSION_WITH_NAMESPACES = 2;

/** Reads the loader's lists, those of `dlmopen`'s namespaces too. */
export function readLinkMap(memory: Memory, address: number): LinkMap {
  const { wordSize } = memory;
  const int = (at: number, field: number) => numberAt(memory.read(at + field * wordSize, 4), 0, 4);
  const word = (at: number, field: number) => memory.readPointer(at + field * wordSize);
  const entries: LinkEntry[] = [];
  const seen = new Set<number>();
  const isNew = (at: number) => at !== 0 && !seen.has(at) && seen.add(at);
  let isConsistent = true;

  for (let space = address; isNew(space);) {
    isConsistent &&= int(space, debug.state) === 0;
    for (let at = word(space, debug.map); isNew(at);) {
      const node = memory.read(at, link.size * wordSize);
      const pointer = (field: number) => numberAt(node, field * wordSize, wordSize);
      const name = pointer(link.name);
      entries.push({ name: name ? memory.readString(name) : "", dynamic: pointer(link.dynamic) });
      at = pointer(link.next);
    }
    isConsistent &&= int(space, debug.state) === 0;
    space = int(space, debug.version) >= VERSION_WITH_NAMESPACES ? word(space, debug.next) : 0;
  }
  return { isConsistent, changeHook: word(address, debug.hook), entries };
}
