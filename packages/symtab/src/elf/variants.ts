import type { Layout } from "./headers.js";

const [I386, PPC64, X86_64, AARCH64] = [3, 21, 62, 183];
/** The bits of `e_flags` that give the version of 64-bit POWER's ABI. */
const POWER_ABI = 3;

/** Names the word sizes, byte orders and ABIs that share a machine number with the ones that Linux mostly uses. */
export function variantOf({
  machine,
  addressSize,
  littleEndian,
  flags = 0,
}: Layout["header"]): string | null {
  switch (machine) {
    case I386:
      return addressSize === 4 && littleEndian ? null : "IA-32 in a file that is not 32-bit little-endian";
    case X86_64:
      if (!littleEndian) return "x86-64 in a big-endian file";
      return addressSize === 4 ? "x32 (x86-64 with 32-bit pointers)" : null;
    case AARCH64:
      if (!littleEndian) return "big-endian AArch64";
      return addressSize === 4 ? "ILP32 (AArch64 with 32-bit pointers)" : null;
    case PPC64:
      if (!littleEndian) return "big-endian 64-bit POWER";
      if (addressSize === 4) return "64-bit POWER in a 32-bit file";
      return (flags & POWER_ABI) === 1 ? "64-bit POWER with the ELFv1 ABI" : null;
    default:
      return null;
  }
}
