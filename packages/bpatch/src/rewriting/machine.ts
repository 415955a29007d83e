import type { Symtab } from "@bpatch/symtab";
import { BPatchError } from "../library/errors.js";
import { aarch64 } from "./aarch64/machine.js";
import type { WordSize } from "./elf/records.js";
import { i386 } from "./i386/machine.js";
import { ppc64 } from "./ppc64/machine.js";
import { x86_64 } from "./x86_64/machine.js";

interface CoreFormat {
  /** `e_flags`. */
  readonly flags: number;
  /** How many words `elf_gregset_t` has. */
  readonly registers: number;
  /** The size of a user id. */
  readonly idSize: 2 | 4;
  /** The notes that follow each thread's status, and the registers in each. */
  readonly threadNotes?: readonly { readonly type: number; readonly registers: readonly string[] }[];
}

/** What writing an ELF file needs to know of its instruction set. */
export interface FileMachine {
  /** `e_machine`. */
  readonly code: number;
  readonly wordSize: WordSize;
  /** A size that every kernel for it can map files by. */
  readonly pageSize: number;
  /** The `R_*` values, and the kind of table that a file with no relocations is given. */
  readonly relocations: {
    readonly relative: number;
    readonly absolute: number;
    readonly format: "rel" | "rela";
  };
  /** What its libraries' folders are called: under `/lib`, and under `/usr` where a cross compiler is installed. */
  readonly triplets: { readonly multiarch: string; readonly cross: string };
  readonly core: CoreFormat;
  /** What generated code may assume of any processor that the file will run on. */
  processorFeatures(isStatic: boolean): ReadonlySet<string>;
}

const machines = [x86_64, i386, aarch64, ppc64];

export const findMachine = (code: number, wordSize: number): FileMachine | undefined =>
  machines.find((machine) => machine.code === code && machine.wordSize === wordSize);

export function machineOf({ architecture, addressSize, machine, name, variant }: Symtab): FileMachine {
  const found = variant === null && findMachine(machine, addressSize);
  if (found) return found;
  throw new BPatchError(
    "unsupported",
    `${name} is for ${variant ?? architecture}, which cannot be rewritten`,
  );
}
