import { isa as aarch64 } from "./aarch64/index.js";
import { isa as i386 } from "./i386/index.js";
import type { Isa } from "./isa.js";
import { isa as ppc64 } from "./ppc64/index.js";
import { isa as x86_64 } from "./x86_64/index.js";

const supported: readonly Isa[] = [x86_64, i386, aarch64, ppc64];

const machineNames: Readonly<Record<number, string>> = {
  2: "SPARC",
  8: "MIPS",
  18: "SPARC V8+",
  20: "32-bit PowerPC",
  22: "IBM Z",
  40: "32-bit Arm",
  41: "Alpha",
  43: "SPARC V9",
  50: "IA-64, or Itanium",
  243: "RISC-V",
  247: "BPF",
  258: "LoongArch",
  0x9026: "Alpha",
};

/** There is no decoder for the machine that was asked for. */
export class UnsupportedMachineError extends Error {
  override readonly name = "UnsupportedMachineError";

  constructor(readonly machine: number | string) {
    const known = supported.map((isa) => isa.name).join(", ");
    super(`cannot decode instructions for ${describe(machine)}; supported: ${known}`);
  }
}

function describe(machine: number | string): string {
  if (typeof machine === "string") return machine;
  return machine in machineNames
    ? `${machineNames[machine]} (ELF machine ${machine})`
    : `ELF machine ${machine}`;
}

/** The instruction set with this name (`"x86_64"`), or with this `e_machine` in an ELF header. */
export function isaFor(machine: number | string): Isa {
  const isa = supported.find((each) => each.machine === machine || each.name === machine);
  if (!isa) throw new UnsupportedMachineError(machine);
  return isa;
}
