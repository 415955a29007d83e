import type { Machine } from "../../snippet/lower/machine.js";
import { siteValuesOf } from "../../snippet/site-values.js";
import { X86InstructionValues } from "../../x86/snippet/instruction-values.js";
import { argumentSlots, model } from "./abi.js";
import { callValues } from "./call-values.js";
import { mode, registerFor } from "./registers.js";

/** The last of the 24 words that start glibc's struct pthread, of which tcbhead_t uses 14. musl has none to spare. */
const GLIBC_SPARE_WORD = 0x5c;

export const machine: Machine = {
  get model() {
    return model();
  },
  registerFor,
  argumentSlots,
  spareThreadWord: (library) => (library === "glibc" ? GLIBC_SPARE_WORD : undefined),
  threadBlockPointsToItself: true,
  readsNullThreadPointer: () => true,
  siteValue: siteValuesOf(callValues, new X86InstructionValues(mode)),
};
