import { RegisterSet, x86_64 } from "@bpatch/instruction";
import type { Backend } from "../../snippet/native.js";
import { x86Backend } from "../../x86/snippet/backend.js";
import { dataRegistersOf } from "../../x86/snippet/body.js";
import type { Mode } from "../../x86/snippet/probe.js";
import { Assembler } from "../assembler.js";
import { argumentRegisters, calleeSaved, goArgumentRegisters } from "./abi.js";
import { emitCounter, RED_ZONE } from "./counter.js";
import { Emitter } from "./emitter.js";
import { errnoOffset } from "./errno.js";
import { machine } from "./machine.js";
import { dwarfNumberOf, FLAGS } from "./registers.js";

export function backend(): Backend {
  const { rax, rbx, rcx, rdx, rsi, rdi, rsp, r8, r9, r10, r11, r12, r13, r15 } = x86_64.reg;
  const mode: Mode<Assembler> = {
    roles: {
      wordSize: 8,
      stackPointer: rsp,
      flagsWord: FLAGS,
      flags: x86_64.registers.flag,
      // rax counts a variadic call's vector arguments, and r10 is a nested function's static chain.
      handedOver: () => RegisterSet.of(...argumentRegisters, ...goArgumentRegisters),
      dataRegistersOf,
    },
    // rbp is left out so that frame-pointer walks go on working, and r14 because Go's signal handlers read it.
    allocatable: [r11, r10, r9, r8, rsi, rdi, rdx, rcx, rax, rbx, r12, r13, r15],
    dwarfNumberOf,
    assemblerFor: (buffer) => new Assembler(buffer),
    bodyFor: (asm, frame, homes, needs, runtime) => new Emitter(asm, frame, homes, needs, runtime),
  };
  return {
    ...x86Backend(mode, calleeSaved),
    machine,
    errnoOffset,
    emitCounter,
    redZoneAt: ({ convention }) => (convention === "go" ? 0 : RED_ZONE),
  };
}
