export type * from "./instruction.js";
export {
  type Isa,
  type ProcessorName,
  type RegisterDescription,
  type RegisterFile,
  type RegisterKind,
  Scan,
} from "./isa.js";
export { isaFor, UnsupportedMachineError } from "./machines.js";
export { type Register, RegisterSet } from "./register-set.js";
export * as aarch64 from "./aarch64/index.js";
export * as i386 from "./i386/index.js";
export * as ppc64 from "./ppc64/index.js";
export * as wasm from "./wasm/index.js";
export * as x86 from "./x86/index.js";
export * as x86_64 from "./x86_64/index.js";
