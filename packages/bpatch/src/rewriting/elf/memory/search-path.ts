import { existsSync, readFileSync, realpathSync } from "node:fs";
import { basename, dirname, isAbsolute, join, resolve } from "node:path";
import { DynamicTag, FormatError, Symtab } from "@bpatch/symtab";
import type { FileMachine } from "../../machine.js";

const GLIBC_CACHE = "/etc/ld.so.cache";
const USUAL_FOLDERS = ["/lib64", "/usr/lib64", "/lib", "/usr/local/lib", "/usr/lib", "/lib32", "/usr/lib32"];
export const ORIGIN = /\$ORIGIN\b|\$\{ORIGIN\}/g;

const inFolders = (folders: string[], name: string) =>
  folders.filter(Boolean).map((folder) => join(folder, name));
const textOf = (path: string) => (existsSync(path) ? readFileSync(path, "latin1") : "");

/** The folders that a file lists under `DT_RPATH` or `DT_RUNPATH`, as it spells them. */
export function listedFolders(symtab: Symtab, tag: number): string[] {
  const valueOf = (wanted: number) => symtab.dynamicEntries.find((entry) => entry.tag === wanted)?.value;
  const [strings, offset] = [valueOf(DynamicTag.strtab), valueOf(tag)];
  if (strings === undefined || offset === undefined) return [];
  return symtab
    .readerAt(strings + offset, Number((valueOf(DynamicTag.strtabSize) ?? 0n) - offset), ".dynstr")
    .cString()
    .split(":");
}

export const originOf = (path: string): string =>
  dirname(existsSync(path) ? realpathSync(path) : resolve(path));

/** Finds libraries where the loader of a program would. */
export class SearchPath {
  private readonly caches = new Map<string, string[]>();
  /** The folders that stand for `/`, in the order in which they are tried. */
  private readonly roots: string[];

  constructor(
    private readonly program: Symtab,
    private readonly machine: FileMachine,
  ) {
    const sysroot = process.env.BPATCH_SYSROOT;
    this.roots = sysroot ? [resolve(sysroot)] : ["/", `/usr/${machine.triplets.cross}`];
  }

  /** Null if there is no such library for the program's machine. */
  open(name: string, neededBy: Symtab): Symtab | null {
    for (const path of this.candidates(name, neededBy)) {
      if (!existsSync(path)) continue;
      try {
        const symtab = Symtab.openFile(resolve(path));
        if (
          symtab.machine === this.program.machine &&
          symtab.addressSize === this.program.addressSize &&
          symtab.variant === null &&
          symtab.kind === "shared"
        )
          return symtab;
        symtab.dispose();
      } catch (error) {
        if (!(error instanceof FormatError || (error instanceof Error && "syscall" in error))) throw error;
      }
    }
    return null;
  }

  private candidates(name: string, neededBy: Symtab): string[] {
    const expand = (text: string, file: Symtab) => text.replace(ORIGIN, () => originOf(file.name));
    if (name.includes("/")) return [expand(name, neededBy)];
    const listed = (file: Symtab, tag: number) =>
      listedFolders(file, tag).map((folder) => expand(folder, file));
    const runpath = listed(neededBy, DynamicTag.runpath);
    const rpath =
      runpath.length > 0 ? [] : [neededBy, this.program].flatMap((file) => listed(file, DynamicTag.rpath));
    const chosen = inFolders([...rpath, ...(process.env.LD_LIBRARY_PATH ?? "").split(":"), ...runpath], name);
    const { multiarch } = this.machine.triplets;
    const usual = inFolders([`/lib/${multiarch}`, `/usr/lib/${multiarch}`, ...USUAL_FOLDERS], name);
    return [
      ...chosen.flatMap((path) => (isAbsolute(path) ? [join(this.roots[0], path), path] : path)),
      ...this.roots.flatMap((root) =>
        [...this.installed(name, root), ...usual].map((path) => join(root, path)),
      ),
    ];
  }

  /** What the loader's own configuration offers, by paths within a root. */
  private installed(name: string, root: string): string[] {
    const loader = this.program.interpreter ?? "";
    const musl = /^(ld-musl-.*)\.so\.1$/.exec(basename(loader))?.[1];
    // musl's loader is its C library too.
    if (musl)
      return /^libc\./.test(name)
        ? [loader]
        : inFolders(textOf(join(root, `etc/${musl}.path`)).split(/[:\n]/), name);
    const cached =
      this.caches.get(root) ??
      textOf(join(root, GLIBC_CACHE))
        .split("\0")
        .filter((text) => text.startsWith("/") && !text.includes("hwcaps"));
    this.caches.set(root, cached);
    return cached.filter((path) => basename(path) === name);
  }
}
