import { x86_64 } from "./x86_64/architecture.js";

/** What differs between processors. Registers are 64-bit words in the kernel's order. */
export interface Architecture {
  readonly name: string;
  /** `e_machine` of its programs. */
  readonly machine: number;
  readonly wordSize: number;
  readonly registerNames: readonly string[];
  /** The name of each register, at its DWARF number. */
  readonly dwarfNames: readonly string[];
  readonly programCounter: string;
  readonly stackPointer: string;
  readonly framePointer: string;
  readonly threadPointer: string;
  /** Where a function finds its return address on entry: at this offset from the stack pointer. */
  readonly returnAddressOffset: number;
  readonly systemCalls: Readonly<Record<"mmap" | "munmap" | "mprotect" | "getpid" | "rt_sigaction", number>>;
}

const architectures: Partial<Record<string, Architecture>> = { x64: x86_64 };

/** The kernel lets a tracer work only on programs of its own kind. */
export function nativeArchitecture(): Architecture | undefined {
  return architectures[process.arch];
}
