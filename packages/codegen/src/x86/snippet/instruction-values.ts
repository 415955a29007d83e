import { type Instruction, type MemoryAccess, type MemoryAddress, x86 } from "@bpatch/instruction";
import { builtin, type Type } from "@bpatch/symtab";
import * as build from "../../snippet/build.js";
import { SnippetError } from "../../snippet/error.js";
import { expectUnchanged, type InstructionValues, long } from "../../snippet/site-values.js";
import type { Site } from "../../snippet/site.js";
import type { ArithmeticOperator, Expr } from "../../snippet/tree.js";
import { integerOfSize, nominalModel } from "../../snippet/typing.js";
import { type Mode, onStack } from "./mode.js";

const { reg } = x86;

const unsigned = (size: number): Type => integerOfSize(size, false, nominalModel());
const apply = (left: Expr, operator: ArithmeticOperator, right: number) =>
  build.arithmetic(operator, left, long(right));
const [CF, PF, ZF, SF, DF, OF] = [0, 2, 6, 7, 10, 11];

export class X86InstructionValues implements InstructionValues {
  constructor(private readonly mode: Mode) {}

  effectiveAddress(address: MemoryAddress & Partial<MemoryAccess>, site: Site): Expr {
    const { base, index, scale, displacement, segment, addressSize, bitOffset } = address;
    if (address.gather) throw new SnippetError("unsupported", "a gather or a scatter has no single address");
    if (segment !== null && segment !== this.mode.threadSegment) {
      const name = segment === reg.gsBase ? "gs" : "fs";
      throw new SnippetError("unsupported", `snippets cannot read the base of ${name}`);
    }
    const terms = base === null ? [] : [this.earlier(base, addressSize, site)];
    if (index !== null)
      terms.push(apply(this.earlier(index, address.indexSize ?? addressSize, site), "*", scale));
    if (bitOffset) {
      const bits = build.cast(
        integerOfSize(bitOffset.size, true, nominalModel()),
        this.earlier(bitOffset.register, this.mode.wordSize, site),
      );
      terms.push(apply(apply(bits, ">>", 3), "&", -bitOffset.size));
    }
    const sum = terms.reduceRight((total, term) => build.arithmetic("+", term, total), long(displacement));
    const offset = build.cast(unsigned(addressSize), sum);
    return segment === null ? offset : build.arithmetic("+", offset, build.threadPointer());
  }

  bytesAccessed(access: MemoryAccess, site: Site): Expr {
    const { repeat, size } = access;
    if (!repeat) return long(size * (access.gather?.lanes ?? 1));
    const limit = this.earlier(repeat.counter, access.addressSize, site);
    const times = repeat.until ? this.repetitions(access, limit, site) : limit;
    return build.cast(builtin.long, apply(times, "*", size));
  }

  indirectTarget({ flow, operands: [operand] }: Instruction, site: Site): Expr | undefined {
    if (flow === "return") return onStack(this.mode, 0, builtin.unknown);
    if (flow !== "indirect-call" && flow !== "indirect-jump") return undefined;
    if (operand.kind === "register") return this.earlier(operand.register, this.mode.wordSize, site);
    return operand.kind === "memory"
      ? build.memory(this.effectiveAddress(operand, site), builtin.long)
      : undefined;
  }

  condition({ condition, mnemonic }: Instruction, site: Site): Expr | undefined {
    if (!condition || mnemonic.startsWith("set")) return undefined;
    if (condition.code === null) return this.counterCondition(condition.name, site);
    const less = () => build.arithmetic("^", this.flag(SF), this.flag(OF));
    const tests = [
      () => this.flag(OF),
      () => this.flag(CF),
      () => this.flag(ZF),
      () => build.or(this.flag(CF), this.flag(ZF)),
      () => this.flag(SF),
      () => this.flag(PF),
      less,
      () => build.or(this.flag(ZF), less()),
    ];
    const holds = tests[condition.code >> 1]();
    return condition.code & 1 ? build.not(holds) : build.cast(builtin.bool, holds);
  }

  private flag(bit: number): Expr {
    return apply(apply(this.mode.registerExpr(reg.of), ">>", bit), "&", 1);
  }

  /** A register as it was before the site's instruction, which after it may be gone. */
  private earlier(register: number, size: number, site: Site): Expr {
    expectUnchanged(register, this.mode.isa.registers.describe(register).name, site);
    return this.mode.registerExpr(register, unsigned(size));
  }

  /** How often a repeated comparison is going to run, found by making the same comparisons. */
  private repetitions({ size, repeat }: MemoryAccess, limit: Expr, site: Site): Expr {
    const done = build.local(builtin.unsignedLong);
    const step = apply(build.arithmetic("-", long(1), apply(this.flag(DF), "*", 2)), "*", size);
    const distance = build.arithmetic("*", apply(done, "-", 1), step);
    const [left, right = this.earlier(reg.rax, size, site)] = (site.instruction?.memoryAccesses ?? []).map(
      (access) =>
        build.memory(build.arithmetic("+", this.effectiveAddress(access, site), distance), unsigned(size)),
    );
    const goesOn = build.sequence([
      build.assign(done, apply(done, "+", 1)),
      build.comparison(repeat?.until === "equal" ? "!=" : "==", left, right),
    ]);
    const loop = build.whileLoop(build.and(build.comparison("<", done, limit), goesOn), build.nothing());
    return build.sequence([build.assign(done, long(0)), loop, done]);
  }

  private counterCondition(name: string, site: Site): Expr {
    const tested = { jcxz: 2, jecxz: 4, jrcxz: 8 }[name];
    const counter = this.earlier(reg.rcx, tested ?? this.mode.wordSize, site);
    if (tested) return build.not(counter);
    if (!name.startsWith("loop"))
      throw new SnippetError("unsupported", `whether ${name} branches cannot be foreseen`);
    const goesOn = build.comparison("!=", counter, long(1));
    if (name === "loop") return goesOn;
    return build.and(goesOn, name === "loope" ? this.flag(ZF) : build.not(this.flag(ZF)));
  }
}
