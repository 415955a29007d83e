import type { SpawnSyncOptions } from "node:child_process";
import { run } from "./programs.js";

export type TargetName = "i386" | "aarch64" | "ppc64";

/** A processor other than the host's, with Debian's cross tools for it. */
export interface Target {
  readonly name: TargetName;
  readonly triplet: string;
  /** What Go calls it. */
  readonly goName: string;
  /** The command of a cross tool, such as `gcc` or `objdump`. */
  tool(name: string): string;
  /** The path of one of the cross compiler's libraries, such as `libc.so.6`. */
  library(name: string): string;
  /** The qemu-user command line that a program and its arguments follow. */
  readonly emulator: readonly string[];
  /** Runs a program to its end under qemu-user, which cannot trace it. */
  run(program: string, args?: readonly string[], options?: SpawnSyncOptions): ReturnType<typeof run>;
  /** The same with another of the emulator's processors. */
  withProcessor(cpu: string): Target;
}

function target(name: TargetName, goName: string, triplet: string, qemu: string, cpu: string): Target {
  const prefix = `/usr/${triplet}`;
  // Without the library path, the loader may find a library of another version through the host's cache.
  const flags = ["-cpu", cpu, "-L", prefix, "-E", `LD_LIBRARY_PATH=${prefix}/lib`];
  return {
    name,
    triplet,
    goName,
    tool: (tool) => `${triplet}-${tool}`,
    library: (library) => `${prefix}/lib/${library}`,
    emulator: [qemu, ...flags],
    run: (program, args = [], options) => run(qemu, [...flags, program, ...args], options),
    withProcessor: (other) => target(name, goName, triplet, qemu, other),
  };
}

export const targets: Readonly<Record<TargetName, Target>> = {
  i386: target("i386", "386", "i686-linux-gnu", "qemu-i386", "max"),
  aarch64: target("aarch64", "arm64", "aarch64-linux-gnu", "qemu-aarch64", "max,pauth-impdef=on"),
  ppc64: target("ppc64", "ppc64le", "powerpc64le-linux-gnu", "qemu-ppc64le", "power9"),
};
