import type { Instruction, MemoryAccess, Register } from "@bpatch/instruction";
import { builtin, type Type } from "@bpatch/symtab";
import * as build from "../../snippet/build.js";
import { SnippetError } from "../../snippet/error.js";
import { expectUnchanged, type InstructionValues, long } from "../../snippet/site-values.js";
import type { Site } from "../../snippet/site.js";
import type { Expr } from "../../snippet/tree.js";
import { integerOfSize, nominalModel } from "../../snippet/typing.js";
import type { ProgramRegisters } from "./program-registers.js";

export const wordOf = ({ bytes }: Instruction): number =>
  new DataView(bytes.buffer, bytes.byteOffset).getUint32(0, true);

export const bitOf = (value: Expr, bit: number): Expr =>
  build.arithmetic("&", build.arithmetic(">>", value, long(bit)), long(1));

/** Memory accesses are alike on the load/store machines. Each has branches of its own. */
export abstract class RiscInstructionValues implements InstructionValues {
  constructor(protected readonly registers: ProgramRegisters) {}

  abstract indirectTarget(instruction: Instruction, site: Site): Expr | undefined;
  abstract condition(instruction: Instruction, site: Site): Expr | undefined;

  effectiveAddress(access: MemoryAccess, site: Site): Expr {
    const { base, index, scale, displacement, indexSize, isIndexSigned = false, alignment } = access;
    if (access.gather) throw new SnippetError("unsupported", "a gather or a scatter has no single address");
    if (access.isInexact)
      throw new SnippetError("unsupported", "the address of this access cannot be worked out");
    const terms = base === null ? [] : [this.earlier(base, site)];
    if (index !== null) {
      const type = integerOfSize(indexSize, isIndexSigned, nominalModel());
      terms.push(build.arithmetic("*", this.earlier(index, site, type), long(scale)));
    }
    const sum = terms.reduceRight((total, term) => build.arithmetic("+", term, total), long(displacement));
    return alignment ? build.arithmetic("&", sum, long(-alignment)) : sum;
  }

  bytesAccessed({ size, gather }: MemoryAccess): Expr {
    return long(size * (gather?.lanes ?? 1));
  }

  /** A register as it was before the site's instruction, which after it may be gone. */
  protected earlier(register: Register, site: Site, type: Type = builtin.long): Expr {
    expectUnchanged(register, this.registers.file.describe(register).name, site);
    return this.registers.expr(register, type);
  }
}
