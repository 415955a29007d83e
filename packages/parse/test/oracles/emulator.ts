import { readFileSync } from "node:fs";
import { join } from "node:path";
import type { CodeObject } from "@bpatch/parse";
import { output, scratchFolder, type Target } from "test-support";
import type { Execution } from "./callgrind.js";

/** Runs a program that has a fixed address under qemu-user, which logs each instruction. */
export function observeEmulated(target: Target, code: CodeObject, commands: readonly string[][]): Execution {
  const execution: Execution = { instructions: new Set(), jumps: new Map() };
  const log = join(scratchFolder(), "instructions");
  const [qemu, ...flags] = target.emulator;
  for (const command of commands) {
    output(qemu, [...flags, "-singlestep", "-d", "exec,nochain", "-D", log, ...command]);
    let previous = 0;
    for (const [, hex] of readFileSync(log, "latin1").matchAll(/^Trace 0: \w+ \[\w+\/(\w+)/gm)) {
      const address = parseInt(hex, 16);
      execution.instructions.add(address);
      execution.jumps.set(previous, (execution.jumps.get(previous) ?? new Set<number>()).add(address));
      previous = address;
    }
  }
  for (const address of execution.jumps.keys()) {
    const isJump = code.isCode(address) && code.instructionAt(address).flow === "indirect-jump";
    if (!isJump) execution.jumps.delete(address);
  }
  return execution;
}
