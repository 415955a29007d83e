import { type Instruction, type MemoryAccess, type MemoryAddress, x86_64 } from "@bpatch/instruction";
import { builtin, type Type } from "@bpatch/symtab";
import * as build from "../../snippet/build.js";
import { SnippetError } from "../../snippet/error.js";
import type { Site } from "../../snippet/site.js";
import type { ArithmeticOperator, Expr } from "../../snippet/tree.js";
import { integerOfSize, nominalModel } from "../../snippet/typing.js";
import { onStack } from "./call-values.js";
import { FLAGS, registerExpr } from "./registers.js";

const { reg } = x86_64;

const long = (value: number) => build.constant(value, builtin.long);
const unsigned = (size: number): Type => integerOfSize(size, false, nominalModel());
const apply = (left: Expr, operator: ArithmeticOperator, right: number) =>
  build.arithmetic(operator, left, long(right));
const flag = (bit: number) => apply(apply(registerExpr(FLAGS), ">>", bit), "&", 1);
const [CF, PF, ZF, SF, DF, OF] = [0, 2, 6, 7, 10, 11];

function instructionAt(site: Site, what: string): Instruction {
  if (site.instruction) return site.instruction;
  throw new SnippetError("invalid", `${what} can be used only at an instruction`);
}

/** A register as it was before the site's instruction, which after it may be gone. */
function earlier(register: number, size: number, site: Site): Expr {
  const isAfter = site.position === "after" || site.position === "after-call";
  if (isAfter && (site.position === "after-call" || site.instruction?.writes.has(register))) {
    const { name } = x86_64.registers.describe(register);
    throw new SnippetError(
      "invalid",
      `the instruction has changed ${name} by then: insert the snippet before it`,
    );
  }
  return registerExpr(register, unsigned(size));
}

function addressOf(address: MemoryAddress & Partial<MemoryAccess>, site: Site): Expr {
  const { base, index, scale, displacement, segment, addressSize, bitOffset } = address;
  if (address.gather) throw new SnippetError("unsupported", "a gather or a scatter has no single address");
  if (segment === reg.gsBase) throw new SnippetError("unsupported", "snippets cannot read the base of gs");
  const terms = base === null ? [] : [earlier(base, addressSize, site)];
  if (index !== null) terms.push(apply(earlier(index, address.indexSize ?? addressSize, site), "*", scale));
  if (bitOffset) {
    const bits = build.cast(
      integerOfSize(bitOffset.size, true, nominalModel()),
      earlier(bitOffset.register, 8, site),
    );
    terms.push(apply(apply(bits, ">>", 3), "&", -bitOffset.size));
  }
  const sum = terms.reduceRight((total, term) => build.arithmetic("+", term, total), long(displacement));
  const offset = build.cast(unsigned(addressSize), sum);
  return segment === null ? offset : build.arithmetic("+", offset, build.threadPointer());
}

const untyped = (address: Expr) => build.cast(builtin.unknown, address);

function accessAt(site: Site, which: number, what: string): MemoryAccess {
  const instruction = instructionAt(site, what);
  const access = instruction.memoryAccesses.at(which);
  if (access) return access;
  const count = which === 0 ? "no memory access" : `no memory access number ${which}`;
  throw new SnippetError(
    "invalid",
    `${what} cannot be used at \`${String(instruction)}\`, which makes ${count}`,
  );
}

export function effectiveAddress(which: number, site: Site): Expr {
  return untyped(addressOf(accessAt(site, which, "an effective address"), site));
}

export function bytesAccessed(which: number, site: Site): Expr {
  const access = accessAt(site, which, "a count of bytes accessed");
  const { repeat, size } = access;
  if (access.prefetch !== null) return long(0);
  if (size === 0) throw new SnippetError("unsupported", "how much this instruction accesses is not fixed");
  if (!repeat) return long(size * (access.gather?.lanes ?? 1));
  const limit = earlier(repeat.counter, access.addressSize, site);
  return build.cast(builtin.long, apply(repeat.until ? repetitions(access, limit, site) : limit, "*", size));
}

/** How often a repeated comparison is going to run, found by making the same comparisons. */
function repetitions({ size, repeat }: MemoryAccess, limit: Expr, site: Site): Expr {
  const done = build.local(builtin.unsignedLong);
  const step = apply(build.arithmetic("-", long(1), apply(flag(DF), "*", 2)), "*", size);
  const distance = build.arithmetic("*", apply(done, "-", 1), step);
  const [left, right = earlier(reg.rax, size, site)] = (site.instruction?.memoryAccesses ?? []).map(
    (access) => build.memory(build.arithmetic("+", addressOf(access, site), distance), unsigned(size)),
  );
  const goesOn = build.sequence([
    build.assign(done, apply(done, "+", 1)),
    build.comparison(repeat?.until === "equal" ? "!=" : "==", left, right),
  ]);
  const loop = build.whileLoop(build.and(build.comparison("<", done, limit), goesOn), build.nothing());
  return build.sequence([build.assign(done, long(0)), loop, done]);
}

export function dynamicTarget(site: Site): Expr {
  const instruction = instructionAt(site, "a dynamic target");
  const [operand] = instruction.operands;
  if (instruction.target !== null) return untyped(long(instruction.target));
  if (instruction.flow === "return") return onStack(0, builtin.unknown);
  if (instruction.flow === "indirect-call" || instruction.flow === "indirect-jump") {
    if (operand.kind === "register") return untyped(earlier(operand.register, 8, site));
    if (operand.kind === "memory") return untyped(build.memory(addressOf(operand, site), builtin.long));
  }
  throw new SnippetError(
    "invalid",
    `\`${String(instruction)}\` is no call, jump or return, so it has no target`,
  );
}

export function machineCondition(site: Site): Expr {
  const { instruction } = site;
  const condition = instruction?.mnemonic.startsWith("set") ? null : instruction?.condition;
  if (!condition) return build.constant(1, builtin.bool);
  if (condition.code === null) return counterCondition(condition.name, site);
  const less = () => build.arithmetic("^", flag(SF), flag(OF));
  const tests = [
    () => flag(OF),
    () => flag(CF),
    () => flag(ZF),
    () => build.or(flag(CF), flag(ZF)),
    () => flag(SF),
    () => flag(PF),
    less,
    () => build.or(flag(ZF), less()),
  ];
  const holds = tests[condition.code >> 1]();
  return condition.code & 1 ? build.not(holds) : build.cast(builtin.bool, holds);
}

function counterCondition(name: string, site: Site): Expr {
  const counter = earlier(reg.rcx, name === "jecxz" ? 4 : 8, site);
  if (name === "jrcxz" || name === "jecxz") return build.not(counter);
  if (!name.startsWith("loop"))
    throw new SnippetError("unsupported", `whether ${name} branches cannot be foreseen`);
  const goesOn = build.comparison("!=", counter, long(1));
  return name === "loop" ? goesOn : build.and(goesOn, name === "loope" ? flag(ZF) : build.not(flag(ZF)));
}
