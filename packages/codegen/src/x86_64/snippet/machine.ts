import type { Machine } from "../../snippet/lower/machine.js";
import { siteValuesOf } from "../../snippet/site-values.js";
import { nominalModel } from "../../snippet/typing.js";
import { X86InstructionValues } from "../../x86/snippet/instruction-values.js";
import { argumentSlots } from "./abi.js";
import { callValues } from "./call-values.js";
import { mode, registerFor } from "./registers.js";

const spareThreadWords = {
  // The last word of the padding that ends tcbhead_t.
  glibc: 0x2b8,
  // `sysinfo` in struct pthread, which only 32-bit x86 uses.
  musl: 0x20,
  none: undefined,
};

export const machine: Machine = {
  get model() {
    return nominalModel();
  },
  registerFor,
  argumentSlots,
  spareThreadWord: (library) => spareThreadWords[library],
  threadBlockPointsToItself: true,
  readsNullThreadPointer: (features) => features.has("fsgsbase"),
  siteValue: siteValuesOf(callValues, new X86InstructionValues(mode)),
};
