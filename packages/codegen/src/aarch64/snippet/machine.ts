import { RiscCallValues } from "../../risc/snippet/call-values.js";
import { argumentSlotsBy } from "../../risc/snippet/convention.js";
import type { Machine } from "../../snippet/lower/machine.js";
import { siteValuesOf } from "../../snippet/site-values.js";
import { callingConvention, model } from "./abi.js";
import { Aarch64InstructionValues } from "./instruction-values.js";
import { programRegisters, registerFor } from "./registers.js";

/** The second word that the ABI reserves at the thread pointer. glibc does not always clear it for a new thread. */
const MUSL_SPARE_WORD = 8;

export function machineOf(): Machine {
  const [convention, registers] = [callingConvention(), programRegisters()];
  return {
    model: model(),
    registerFor,
    argumentSlots: argumentSlotsBy(convention),
    spareThreadWord: (library) => (library === "musl" ? MUSL_SPARE_WORD : undefined),
    readsNullThreadPointer: () => true,
    siteValue: siteValuesOf(
      new RiscCallValues(convention, registers),
      new Aarch64InstructionValues(registers),
    ),
  };
}
