import { i386 } from "@bpatch/instruction";
import type { Backend } from "../../snippet/native.js";
import { x86Backend } from "../../x86/snippet/backend.js";
import { dataRegistersOf } from "../../x86/snippet/body.js";
import type { Mode } from "../../x86/snippet/probe.js";
import { Assembler } from "../assembler.js";
import { calleeSaved, callerSaved } from "./abi.js";
import { emitCounter } from "./counter.js";
import { Emitter } from "./emitter.js";
import { errnoOffset } from "./errno.js";
import { machine } from "./machine.js";
import { dwarfNumberOf, FLAGS } from "./registers.js";

export function backend(): Backend {
  const mode: Mode<Assembler> = {
    roles: {
      wordSize: 4,
      stackPointer: i386.reg.esp,
      flagsWord: FLAGS,
      flags: i386.registers.flag,
      handedOver: () => callerSaved,
      dataRegistersOf,
    },
    allocatable: [],
    dwarfNumberOf,
    assemblerFor: (buffer) => new Assembler(buffer),
    bodyFor: (...parts) => new Emitter(...parts),
  };
  return { ...x86Backend(mode, calleeSaved), machine, errnoOffset, emitCounter, redZoneAt: () => 0 };
}
