import { statSync } from "node:fs";
import { FormatError } from "../../bytes/format-error.js";
import type { Symtab } from "../../symtab.js";

/** The first of some paths that holds an ELF file which `accept` makes something of. Its owner closes it. */
export function openFirst<T>(
  owner: Symtab,
  paths: readonly string[],
  accept: (file: Symtab) => T | undefined,
): T | undefined {
  for (const path of paths) {
    if (!isFile(path)) continue;
    const accepted = accept(owner.openCompanion(path));
    if (accepted !== undefined) return accepted;
  }
  return undefined;
}

/** A path from a binary may be anything, and opening a pipe would never return. */
function isFile(path: string): boolean {
  try {
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

export function openSupplement(symtab: Symtab): Symtab {
  const gnu = symtab.sectionReader(".gnu_debugaltlink")?.fork(0);
  const link = gnu ?? symtab.sectionReader(".debug_sup")?.fork(0).skip(3);
  const origin = link?.origin ?? { file: symtab.name, structure: ".gnu_debugaltlink" };
  if (!link) throw new FormatError(origin, 0, "entries refer to a supplementary file, but none is named");
  const path = link.cString();
  const buildId = gnu && Buffer.from(gnu.slice(gnu.remaining)).toString("hex");
  const paths = [...symtab.companionPaths(path), ...(buildId ? symtab.buildIdPaths(buildId) : [])];
  const found = openFirst(symtab, paths, (file) => (!buildId || file.buildId === buildId ? file : undefined));
  return found ?? link.fail(`the supplementary file ${path} is missing or does not match`, 0);
}
