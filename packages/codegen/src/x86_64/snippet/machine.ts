import type { Machine } from "../../snippet/lower/machine.js";
import { nominalModel } from "../../snippet/typing.js";
import { argumentSlots } from "./abi.js";
import { parameter, result, returnAddress } from "./call-values.js";
import { bytesAccessed, dynamicTarget, effectiveAddress, machineCondition } from "./instruction-values.js";
import { registerFor } from "./registers.js";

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
  readsNullThreadPointer: (features) => features.has("fsgsbase"),

  siteValue(value, type, site) {
    switch (value.kind) {
      case "parameter":
        return parameter(value.index, site, value.isAtEntry || site.position === "entry");
      case "result":
        return result(type, site);
      case "return-address":
        return returnAddress(site);
      case "dynamic-target":
        return dynamicTarget(site);
      case "effective-address":
        return effectiveAddress(value.access, site);
      case "bytes-accessed":
        return bytesAccessed(value.access, site);
      case "machine-condition":
        return machineCondition(site);
    }
  },
};
