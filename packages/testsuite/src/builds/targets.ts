import { findOnPath } from "./locations.js";

export type TargetName = "x86_64" | "i386" | "aarch64" | "ppc64";

/** A processor that mutatees are compiled for. */
export interface Target {
  readonly name: TargetName;
  /** Node's name for it. */
  readonly arch: string;
  /** What the names of its cross compilers begin with. */
  readonly triplet: string;
  /** `e_machine` of its programs. */
  readonly machine: number;
  /** The size of a pointer, and of a `long`. */
  readonly wordSize: 4 | 8;
  readonly stackPointer: string;
  /** The register of the first argument of a function marked `IN_REGISTERS`. */
  readonly firstArgument: string;
  /** The qemu-user command that runs its programs, and the processor that it should emulate. */
  readonly emulator: readonly [command: string, cpu: string];
  /** The flags of the `_guarded` builds, where the processor checks indirect branches and returns. */
  readonly guardFlags?: readonly string[];
  /** The size of the traceback table that follows each function's code, and counts towards its last line. */
  readonly tracebackBytes?: number;
  /** The main thread's outermost function, where `_start` jumps on and leaves no frame. */
  readonly outermostFunction?: string;
}

export const targets: readonly Target[] = [
  {
    name: "x86_64",
    arch: "x64",
    triplet: "x86_64-linux-gnu",
    machine: 62,
    wordSize: 8,
    stackPointer: "rsp",
    firstArgument: "rdi",
    emulator: ["qemu-x86_64", "max"],
  },
  {
    name: "i386",
    arch: "ia32",
    triplet: "i686-linux-gnu",
    machine: 3,
    wordSize: 4,
    stackPointer: "esp",
    firstArgument: "eax",
    emulator: ["qemu-i386", "max"],
  },
  {
    name: "aarch64",
    arch: "arm64",
    triplet: "aarch64-linux-gnu",
    machine: 183,
    wordSize: 8,
    stackPointer: "sp",
    firstArgument: "x0",
    emulator: ["qemu-aarch64", "max,pauth-impdef=on"],
    // The start files and libgcc's atomics may have no landing pads. The harness and Armv8.5 have their own.
    guardFlags: ["-march=armv8.5-a", "-mbranch-protection=standard", "-Wl,-z,force-bti", "-nostartfiles"],
  },
  {
    name: "ppc64",
    arch: "ppc64",
    triplet: "powerpc64le-linux-gnu",
    machine: 21,
    wordSize: 8,
    stackPointer: "r1",
    firstArgument: "r3",
    emulator: ["qemu-ppc64le", "power9"],
    tracebackBytes: 12,
    outermostFunction: "__libc_start_main",
  },
];

export const isNative = (target: Target): boolean => target.arch === process.arch;

/**
 * What goes before a rewritten program on its command line: qemu-user, for another processor's.
 * Without qemu-user it is left to the kernel, as for IA-32 on most x86-64 machines.
 */
export function launcherFor(target: Target, libraryFolders: readonly string[]): string[] {
  const [command, cpu] = target.emulator;
  if (isNative(target) || !findOnPath(command)) return [];
  const prefix = `/usr/${target.triplet}`;
  const libraries = [...libraryFolders, `${prefix}/lib`].join(":");
  return [command, "-cpu", cpu, "-L", prefix, "-E", `LD_LIBRARY_PATH=${libraries}`];
}
