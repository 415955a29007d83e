import { type Isa, isaFor, UnsupportedMachineError } from "@bpatch/instruction";
import type { Symtab } from "@bpatch/symtab";

/** The instruction set of an ELF file. Its machine number alone does not tell x32 or a big-endian variant apart. */
export function isaOf({ machine, variant }: Symtab): Isa {
  if (variant !== null) throw new UnsupportedMachineError(variant);
  return isaFor(machine);
}
