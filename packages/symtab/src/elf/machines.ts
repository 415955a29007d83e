import { i386 } from "../i386/machine.js";
import type { RelocationKind } from "../linking/model.js";
import type { Symtab } from "../symtab.js";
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
  };
  readonly globalPointer?: (file: Symtab) => number | null;
}

// prettier-ignore
const machines: Partial<Record<number, Machine>> = {
  3: i386,
  21: {
    name: "ppc64",
    relocationKinds: {
      0: "none", 19: "copy", 20: "global-data", 21: "jump-slot", 22: "relative", 38: "absolute",
      68: "tls-module", 73: "tls-thread-offset", 78: "tls-offset", 248: "irelative",
    },
  },
  62: x86_64,
  183: {
    name: "aarch64",
    relocationKinds: {
      0: "none", 257: "absolute", 1024: "copy", 1025: "global-data", 1026: "jump-slot", 1027: "relative",
      1028: "tls-module", 1029: "tls-offset", 1030: "tls-thread-offset", 1031: "tls-descriptor", 1032: "irelative",
    },
  },
};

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
