import { aarch64 } from "../aarch64/machine.js";
import type { FileRange } from "../bytes/string-table.js";
import { i386 } from "../i386/machine.js";
import type { RelocationKind } from "../linking/model.js";
import { ppc64 } from "../ppc64/machine.js";
import type { Symtab } from "../symtab.js";
import type { DataModel } from "../types/data-model.js";
import { x86_64 } from "../x86_64/machine.js";

/** A linkage stub, as far as its bytes tell. */
export interface Stub {
  readonly slot: number;
  readonly size: number;
  /** Whether only a linker writes this. A function that merely makes a tail call can look like a stub. */
  readonly isCertain: boolean;
}

/** What differs between the ELF files of one instruction set and another. */
export interface Machine {
  readonly name: string;
  readonly relocationKinds: Readonly<Partial<Record<number, RelocationKind>>>;
  readonly stubs?: {
    readonly alignment: number;
    readonly maxSize: number;
    decode(bytes: Uint8Array, address: number, globalPointer: number | null): Stub | null;
    /** Set where they lie among the functions, and not in sections of their own. */
    readonly areAmongCode?: boolean;
    /** Other code of the linker's that serves lazy binding. */
    readonly binder?: (file: Symtab) => (FileRange & { address: bigint })[];
  };
  readonly hasMappingSymbols?: boolean;
  /** It has no relocation by which debug information could say where a thread-local variable is. */
  readonly omitsThreadLocalLocations?: boolean;
  /** From a symbol's `st_other`. */
  readonly localEntryOffset?: (other: number) => number;
  /** Where that differs from one file to another. */
  readonly longDoubleFormat?: (file: Symtab) => DataModel["longDoubleFormat"];
  readonly globalPointer?: (file: Symtab) => number | null;
}

const machines: Partial<Record<number, Machine>> = { 3: i386, 21: ppc64, 62: x86_64, 183: aarch64 };

const otherNames: Partial<Record<number, string>> = {
  2: "sparc",
  8: "mips",
  18: "sparc32plus",
  20: "ppc",
  22: "s390",
  40: "arm",
  41: "alpha",
  43: "sparcv9",
  50: "ia64",
  243: "riscv",
  0x4157: "wasm32",
  0x9026: "alpha",
};

export function machineFor(code: number): Machine {
  return machines[code] ?? { name: otherNames[code] ?? `machine ${code}`, relocationKinds: { 0: "none" } };
}
