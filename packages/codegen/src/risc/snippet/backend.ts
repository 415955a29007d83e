import { RegisterSet } from "@bpatch/instruction";
import { needsOf, type RegisterRoles } from "../../snippet/ir/needs.js";
import type { Backend } from "../../snippet/native.js";
import type { RiscAssembler } from "../assembler.js";
import { emitCounter } from "./counter.js";
import { ProbeWriter } from "./probe.js";
import type { Processor } from "./processor.js";
import { dataRegistersOf } from "./rerun.js";

type Shared = Pick<
  Backend,
  "roles" | "flagsOfSums" | "redZoneAt" | "emitCounter" | "emitProgram" | "emitFunction"
>;

/** The part of a back end that is the same for every load/store machine. */
export function riscBackend<Asm extends RiscAssembler>(
  processor: Processor<Asm>,
  redZoneAt: Backend["redZoneAt"],
): Shared {
  const { registers, calls } = processor;
  const roles: RegisterRoles = {
    wordSize: 8,
    stackPointer: registers.stackPointer,
    flags: RegisterSet.empty,
    handedOver: () => calls.handedOver,
    dataRegistersOf: (step) => dataRegistersOf(step, registers.stackPointer),
  };
  const emitProgram: Backend["emitProgram"] = (buffer, program, surroundings, runtime) =>
    new ProbeWriter(processor, buffer, program, needsOf(program, roles), surroundings, runtime).write();
  return {
    roles,
    flagsOfSums: RegisterSet.empty,
    redZoneAt,
    emitProgram,
    emitCounter: (buffer, counter, site, runtime) =>
      emitCounter(processor, buffer, counter, site, redZoneAt(site), runtime),
    emitFunction(buffer, program, runtime) {
      const asm = processor.assemblerFor(buffer);
      calls.landingPad?.(asm);
      emitProgram(
        buffer,
        program,
        { live: registers.all.difference(calls.volatile), redZone: 0, isAtBoundary: true },
        runtime,
      );
      asm.ret();
    },
  };
}
