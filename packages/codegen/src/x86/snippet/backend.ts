import { type RegisterSet, x86_64 } from "@bpatch/instruction";
import type { Backend } from "../../snippet/native.js";
import type { X86Assembler } from "../assembler.js";
import { type Mode, ProbeWriter } from "./probe.js";

type Shared = Pick<
  Backend,
  "roles" | "flagsOfSums" | "executableThreadBlock" | "emitProgram" | "emitFunction"
>;

/** The part of a back end that is the same for x86-64 and IA-32. */
export const x86Backend = <Asm extends X86Assembler>(mode: Mode<Asm>, calleeSaved: RegisterSet): Shared => ({
  roles: mode.roles,
  flagsOfSums: x86_64.statusFlags,

  // The block ends just below the thread pointer, and its start keeps the alignment that it has in the file.
  executableThreadBlock: ({ address, memorySize, alignment }) =>
    -(memorySize + Number(-(address + BigInt(memorySize)) & BigInt(Math.max(alignment, 1) - 1))),

  emitProgram: (buffer, program, surroundings, runtime) =>
    new ProbeWriter(mode, buffer, program, surroundings, runtime).write(),

  emitFunction(buffer, program, runtime) {
    new ProbeWriter(
      mode,
      buffer,
      program,
      { live: calleeSaved, redZone: 0, isAtBoundary: true },
      runtime,
    ).write();
    mode.assemblerFor(buffer).plain("ret");
  },
});
