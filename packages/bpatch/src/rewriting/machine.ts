import type { Symtab } from "@bpatch/symtab";
import { BPatchError } from "../library/errors.js";
import { x86_64 } from "./x86_64/machine.js";

/** What writing an ELF file needs to know of its instruction set. */
export interface FileMachine {
  /** A size that every kernel for it can map files by. */
  readonly pageSize: number;
  /** `R_*` values. */
  readonly relocations: Readonly<Record<"relative" | "absolute", number>>;
  /** What generated code may assume of any processor that the file will run on. */
  processorFeatures(isStatic: boolean): ReadonlySet<string>;
}

export function machineOf({ architecture, addressSize, name }: Symtab): FileMachine {
  if (architecture === "x86_64" && addressSize === 8) return x86_64;
  throw new BPatchError(
    "unsupported",
    `${name} is for ${8 * addressSize}-bit ${architecture}, which cannot be rewritten`,
  );
}
