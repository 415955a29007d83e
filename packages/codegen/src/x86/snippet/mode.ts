import { type Isa, type Register, x86 } from "@bpatch/instruction";
import { builtin, type Type } from "@bpatch/symtab";
import * as build from "../../snippet/build.js";
import { long, lostReturnAddress } from "../../snippet/site-values.js";
import type { Site } from "../../snippet/site.js";
import type { Expr } from "../../snippet/tree.js";

/** What sets 32-bit and 64-bit code apart, to a snippet that looks at the program. */
export interface Mode {
  readonly isa: Isa;
  readonly wordSize: number;
  /** The segment base that is the thread pointer. */
  readonly threadSegment: Register;
  /** One of the program's registers, by default as a `long`. `of` stands for all the flags. */
  readonly registerExpr: (register: Register, type?: Type) => Expr;
}

export const onStack = ({ registerExpr }: Mode, offset: number, type: Type): Expr =>
  build.memory(build.arithmetic("+", registerExpr(x86.reg.rsp), long(offset)), type);

export function returnAddress(mode: Mode, site: Site): Expr {
  const height = site.position === "entry" || site.position === "exit" ? 0 : site.stackHeight;
  if (height == null) throw lostReturnAddress();
  return onStack(mode, height, builtin.unknown);
}
