import type { RelocationKind } from "../linking/model.js";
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
    decode(bytes: Uint8Array, address: number): Stub | null;
  };
}

// prettier-ignore
const machines: Partial<Record<number, Machine>> = {
  3: {
    name: "i386",
    relocationKinds: {
      0: "none", 1: "absolute", 5: "copy", 6: "global-data", 7: "jump-slot", 8: "relative",
      14: "tls-thread-offset", 35: "tls-module", 36: "tls-offset", 41: "tls-descriptor", 42: "irelative",
    },
  },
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
  8: "mips",
  20: "ppc",
  22: "s390",
  40: "arm",
  243: "riscv",
  0x4157: "wasm32",
};

export function machineFor(code: number): Machine {
  return machines[code] ?? { name: otherNames[code] ?? `machine ${code}`, relocationKinds: { 0: "none" } };
}
