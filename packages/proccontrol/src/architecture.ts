import { aarch64 } from "./aarch64/architecture.js";
import { i386 } from "./i386/architecture.js";
import { ppc64 } from "./ppc64/architecture.js";
import { x86_64 } from "./x86_64/architecture.js";

/** What differs between processors. Each register is one word. */
export interface Architecture {
  readonly name: string;
  /** `e_machine` of its programs. */
  readonly machine: number;
  readonly wordSize: number;
  /** In the kernel's order, which is that of a core file's `NT_PRSTATUS`. */
  readonly registerNames: readonly string[];
  /** Those that can be read as well, but that the kernel keeps apart. */
  readonly otherRegisterNames?: readonly string[];
  /** The name of each register, at its DWARF number. It is empty at a number that has none. */
  readonly dwarfNames: readonly string[];
  readonly programCounter: string;
  readonly stackPointer: string;
  readonly framePointer: string;
  readonly threadPointer: string;
  /** Where a function finds its return address on entry, if not in `linkRegister`: at this offset from the stack pointer. */
  readonly returnAddressOffset: number;
  readonly linkRegister?: string;
  /** The register that shows which bits of a return address may hold a signature. */
  readonly signatureMask?: string;
  /** What the loader calls the kernel's library, if not `linux-vdso.so.1`. */
  readonly vdsoName?: string;
  readonly systemCalls: Readonly<Record<"mmap" | "munmap" | "mprotect" | "getpid" | "rt_sigaction", number>>;
  /** The bytes that one unit of the last argument of `mmap` stands for, if not one. */
  readonly mapOffsetUnit?: number;
  /** `MAP_NORESERVE`, if it is not the usual bit. */
  readonly mapNoReserve?: number;
  /**
   * What the loader passes to the resolver of an indirect function, if anything. `place` puts words in the
   * program's memory and gives their address.
   */
  resolverArguments?(capabilities: readonly bigint[], place: (words: readonly bigint[]) => bigint): bigint[];
}

const byHost: Partial<Record<string, (() => Architecture)[]>> = {
  x64: [x86_64, i386],
  arm64: [aarch64],
  ppc64: [ppc64],
};
let traceable: readonly Architecture[] | undefined;

/** Those of the programs that can be traced on this host, its own first. */
export function traceableArchitectures(): readonly Architecture[] {
  return (traceable ??= byHost[process.arch]?.map((describe) => describe()) ?? []);
}
