import { basename } from "node:path";
import { CodeObject } from "@bpatch/parse";
import type { Symtab } from "@bpatch/symtab";

export interface ObjectMapping {
  /** The file as the program knows it. It may since have been deleted or replaced. */
  readonly path: string;
  readonly isExecutable: boolean;
  /** What to add to a link-time address to get the run-time one. */
  readonly bias: number;
  readonly start: number;
  readonly end: number;
  /** Ranges between its segments, which may hold something else. */
  readonly holes?: readonly { readonly start: number; readonly end: number }[];
  /** Opens the file that is really mapped. Called at most once, on first need. */
  open(): Symtab;
}

/** An executable or library at its place in an address space. A forked child shares its parent's. */
export class MappedObject {
  readonly path: string;
  readonly name: string;
  readonly isExecutable: boolean;
  readonly bias: number;
  readonly start: number;
  readonly end: number;
  private openedSymtab?: Symtab;
  private openedCode?: CodeObject;

  constructor(private readonly mapping: ObjectMapping) {
    this.path = mapping.path;
    this.name = basename(mapping.path);
    this.isExecutable = mapping.isExecutable;
    this.bias = mapping.bias;
    this.start = mapping.start;
    this.end = mapping.end;
  }

  get symtab(): Symtab {
    return (this.openedSymtab ??= this.mapping.open());
  }

  get code(): CodeObject {
    return (this.openedCode ??= new CodeObject(this.symtab));
  }

  contains(address: number): boolean {
    if (address < this.start || address >= this.end) return false;
    return !this.mapping.holes?.some(({ start, end }) => start <= address && address < end);
  }

  /** Closes the file, if it was opened. */
  dispose(): void {
    this.openedSymtab?.dispose();
  }
}
