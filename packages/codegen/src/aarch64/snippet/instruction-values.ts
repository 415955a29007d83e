import { aarch64, type Instruction } from "@bpatch/instruction";
import { builtin } from "@bpatch/symtab";
import { bitOf, RiscInstructionValues, wordOf } from "../../risc/snippet/instruction-values.js";
import * as build from "../../snippet/build.js";
import { long } from "../../snippet/site-values.js";
import type { Site } from "../../snippet/site.js";
import type { Expr } from "../../snippet/tree.js";

const [V, C, Z, N] = [28, 29, 30, 31];
const ZR = 31;
const ALWAYS = 14;

export class Aarch64InstructionValues extends RiscInstructionValues {
  indirectTarget(instruction: Instruction, site: Site): Expr | undefined {
    const { flow } = instruction;
    if (flow !== "return" && flow !== "indirect-call" && flow !== "indirect-jump") return undefined;
    // `retaa` and `retab` name no register.
    const named = (wordOf(instruction) >> 5) & 31;
    return this.registers.codeAddress(this.earlier(named === ZR ? aarch64.reg.lr : named, site));
  }

  condition(instruction: Instruction, site: Site): Expr | undefined {
    const { condition, mnemonic } = instruction;
    if (!condition || mnemonic.startsWith("cset")) return undefined;
    if (condition.code === null) return this.registerTest(wordOf(instruction), site);
    return condition.code >= ALWAYS ? undefined : this.flagTest(condition.code, site);
  }

  private flagTest(code: number, site: Site): Expr {
    const flags = this.earlier(aarch64.reg.nzcv, site);
    const [v, c, z, n] = [V, C, Z, N].map((bit) => bitOf(flags, bit));
    const atLeast = build.comparison("==", n, v);
    const holds = [z, c, n, v, build.and(c, build.not(z)), atLeast, build.and(atLeast, build.not(z))][
      code >> 1
    ];
    return code & 1 ? build.not(holds) : build.cast(builtin.bool, holds);
  }

  /** `cbz`, `cbnz`, `tbz` or `tbnz`. */
  private registerTest(word: number, site: Site): Expr {
    const [register, isWide, testsBit] = [word & 31, word >>> 31, word & (1 << 25)];
    const value =
      register === ZR ? long(0) : this.earlier(register, site, isWide ? builtin.long : builtin.int);
    const tested = testsBit ? bitOf(value, 32 * isWide + ((word >> 19) & 31)) : value;
    return word & (1 << 24) ? build.cast(builtin.bool, tested) : build.not(tested);
  }
}
