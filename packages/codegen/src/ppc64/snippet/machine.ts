import { RiscCallValues } from "../../risc/snippet/call-values.js";
import { argumentSlotsBy } from "../../risc/snippet/convention.js";
import type { Machine } from "../../snippet/lower/machine.js";
import { siteValuesOf } from "../../snippet/site-values.js";
import { callingConvention, model } from "./abi.js";
import { Ppc64InstructionValues } from "./instruction-values.js";
import { programRegisters, registerFor } from "./registers.js";

export function machineOf(): Machine {
  const [convention, registers] = [callingConvention(), programRegisters()];
  return {
    model: model(),
    registerFor,
    argumentSlots: argumentSlotsBy(convention),
    returnsFloatAsDouble: true,
    spareThreadWord: () => undefined,
    readsNullThreadPointer: () => true,
    siteValue: siteValuesOf(new RiscCallValues(convention, registers), new Ppc64InstructionValues(registers)),
  };
}
