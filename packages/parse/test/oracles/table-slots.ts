import type { CodeObject } from "@bpatch/parse";
import { output } from "test-support";

/**
 * Compares the tables that were found with the relocations that `ld --emit-relocs` kept in the original.
 * Only an entry of a jump table is a distance from read-only data to code.
 */
export function compareTableSlots(original: string, code: CodeObject) {
  const listing = output("readelf", ["-rW", original]);
  const section = /^Relocation section '\.rela\.rodata'[^]*?(\n\n|$(?![^]))/m.exec(listing)?.[0] ?? "";
  const rows = [...section.matchAll(/^(\w+) +\w+ R_X86_64_PC32 +(\w+) /gm)];
  const expected = new Set(
    rows.filter(([, , base]) => code.isCode(parseInt(base, 16))).map(([, slot]) => parseInt(slot, 16)),
  );

  const found = new Map<number, number>();
  for (const { graph } of code.functions()) {
    for (const { address, table } of graph.jumpTables) {
      if (!table || !expected.has(table.start)) continue;
      for (let slot = table.start; slot < table.end; slot += 4) found.set(slot, address);
    }
  }
  return {
    slots: expected.size,
    missed: [...expected].filter((slot) => !found.has(slot)),
    /** The jumps whose table was taken to reach beyond its end. */
    overlong: [...new Set([...found].filter(([slot]) => !expected.has(slot)).map(([, jump]) => jump))],
  };
}
