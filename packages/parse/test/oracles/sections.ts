import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { scratchFolder } from "test-support";

/** A copy of a 64-bit ELF file whose header names no sections. */
export function withoutSectionHeaders(path: string): string {
  const bytes = readFileSync(path);
  bytes.fill(0, 0x28, 0x30).fill(0, 0x3c, 0x40);
  const copy = join(scratchFolder(), "headless");
  writeFileSync(copy, bytes);
  return copy;
}
