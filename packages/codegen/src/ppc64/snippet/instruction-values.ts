import { type Instruction, ppc64 } from "@bpatch/instruction";
import { builtin } from "@bpatch/symtab";
import { bitOf, RiscInstructionValues, wordOf } from "../../risc/snippet/instruction-values.js";
import * as build from "../../snippet/build.js";
import { long } from "../../snippet/site-values.js";
import type { Site } from "../../snippet/site.js";
import type { Expr } from "../../snippet/tree.js";

/** The bits of a branch's BO field. */
const [IGNORES_BIT, WANTS_BIT_SET, IGNORES_COUNT, WANTS_COUNT_ZERO] = [16, 8, 4, 2];
/** The extended opcodes of `bclr` and `bcctr`. The third of their kind is `bctar`. */
const [BCLR, BCCTR] = [16, 528];

export class Ppc64InstructionValues extends RiscInstructionValues {
  indirectTarget(instruction: Instruction, site: Site): Expr | undefined {
    const { flow } = instruction;
    if (flow !== "return" && flow !== "indirect-call" && flow !== "indirect-jump") return undefined;
    const { lr, ctr, tar } = ppc64.reg;
    const opcode = (wordOf(instruction) >> 1) & 0x3ff;
    return this.registers.codeAddress(
      this.earlier(opcode === BCLR ? lr : opcode === BCCTR ? ctr : tar, site),
    );
  }

  condition({ condition }: Instruction, site: Site): Expr | undefined {
    if (condition?.code == null) return undefined;
    const { cr0, ctr } = ppc64.reg;
    const [options, bit] = [condition.code >> 5, condition.code & 31];
    const tests: Expr[] = [];
    if (!(options & IGNORES_BIT)) {
      const value = bitOf(this.earlier(cr0 + (bit >> 2), site), 3 - (bit & 3));
      tests.push(options & WANTS_BIT_SET ? build.cast(builtin.bool, value) : build.not(value));
    }
    // The count goes down first.
    if (!(options & IGNORES_COUNT)) {
      tests.push(
        build.comparison(options & WANTS_COUNT_ZERO ? "==" : "!=", this.earlier(ctr, site), long(1)),
      );
    }
    return tests.length > 1 ? build.and(tests[0], tests[1]) : tests.at(0);
  }
}
