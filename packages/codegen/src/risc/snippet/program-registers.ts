import type { Register, RegisterFile } from "@bpatch/instruction";
import type { Type } from "@bpatch/symtab";
import type { Expr } from "../../snippet/tree.js";

/** How a snippet that looks at the program names a load/store machine's registers. */
export interface ProgramRegisters {
  readonly file: RegisterFile;
  /** Where a call leaves the return address. */
  readonly link: Register;
  /** By default as a `long`. */
  readonly expr: (register: Register, type?: Type) => Expr;
  /** The address in a pointer to code, which may have other things in its spare bits. */
  codeAddress(pointer: Expr): Expr;
}
