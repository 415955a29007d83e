// The host's half of the check of real programs in a guest, which has neither compilers nor qemu-user.
import { writeFileSync } from "node:fs";
import { compile, emulatedInstructionCounts, output, type Target } from "test-support";
import { input } from "./programs.js";

/** A program as `guest.ts` reads it. */
export interface Prepared {
  readonly command: string[];
  readonly object?: string;
  /** How often qemu-user ran each instruction, by address. */
  readonly counts?: [number, number][];
}

/** POWER's linker puts its stubs among the functions, where objdump names them. They have no points. */
function countsOutsideStubs(target: Target, program: string): [number, number][] {
  const counts = emulatedInstructionCounts(target, program);
  const listing = output(target.tool("objdump"), ["-d", program]);
  for (const [stub] of listing.matchAll(/^\w+ <.*(\.plt_call\.|@plt|__glink_).*>:\n(.+\n)+/gm))
    for (const [, address] of stub.matchAll(/^ +(\w+):/gm)) counts.delete(parseInt(address, 16));
  return [...counts];
}

/** Builds the programs, and writes the list that `guest.ts` takes. `busybox` is that machine's, as the guest names it. */
export function prepareRealPrograms(target: Target, busybox: string, list: string): void {
  const build = (source: string, flags: string[]) => compile(input(source), ["-O2", ...flags], { target });
  const throws = build("throws.cc", []);
  const programs: Record<string, Prepared> = {
    throws: { command: [throws], counts: countsOutsideStubs(target, throws) },
    busybox: { command: [busybox, "sh", input("busybox.sh")] },
    unwinder: { command: [throws], object: "libgcc_s" },
    libc: { command: [build("threads.c", ["-pthread"])], object: "libc.so" },
  };
  writeFileSync(list, JSON.stringify(programs));
}
