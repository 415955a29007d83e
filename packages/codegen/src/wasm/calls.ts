import { SnippetError } from "../snippet/error.js";
import type { Operand, StepOf } from "../snippet/ir/steps.js";
import type { Assembler } from "./assembler.js";
import { fromBits, toBits } from "./bits.js";
import { type Draft, signatureText } from "./draft.js";
import { addressOfGlobal, type Allotment, globalIndexAt } from "./storage.js";
import type { Temps } from "./temps.js";

/** LLVM lets a function that makes no calls keep this much below the stack pointer without lowering it. */
const RED_ZONE = 128;
const MOST_BYTES_LENT = 4096;

/**
 * Writes a snippet's call. The callee can reach only linear memory, so a string or a variable whose address it is
 * given is copied to the program's stack for the length of the call, and a variable is copied back.
 */
export function emitCall(
  asm: Assembler,
  draft: Draft,
  temps: Temps,
  step: StepOf<"call">,
  isGuarded: boolean,
): void {
  const { project } = draft;
  const { index, signature, name } = draft.calleeAt(step.target);
  const { parameters, results } = signature;
  const fits = (at: number) => parameters[at].startsWith("f") === (step.slots[at].area === "float");
  if (step.inputs.length !== parameters.length || !step.inputs.every((_, at) => fits(at)))
    throw new SnippetError("type", `the arguments do not fit ${name}, which is ${signatureText(signature)}`);
  if (step.result !== undefined && results.at(0)?.startsWith("f") !== step.returnsFloat)
    throw new SnippetError("type", `the result does not fit ${name}, which is ${signatureText(signature)}`);

  const allotmentAt = (input: Operand, at: number) =>
    typeof input === "bigint" && step.slots[at].isPointer
      ? project.storage.allotmentOf(globalIndexAt(Number(input)))
      : undefined;
  const offsets = new Map<Allotment, number>();
  let lent = 0;
  for (const allotment of new Set(step.inputs.map(allotmentAt))) {
    if (allotment) offsets.set(allotment, lent);
    lent += 16 * Math.ceil((allotment?.count ?? 0) / 2);
  }
  const stack = project.stackPointer;
  if (lent > (stack === null ? 0 : MOST_BYTES_LENT)) {
    const reason =
      stack === null ? "the module has no stack in its memory" : `it is larger than ${MOST_BYTES_LENT} bytes`;
    throw new SnippetError(
      "unsupported",
      `${name} cannot be given a pointer to the mutator's data: ${reason}`,
    );
  }
  const moveStack = (distance: number) => {
    if (stack !== null) asm.code`global.get ${stack} i32.const ${distance} i32.add global.set ${stack}`;
  };
  const eachWord = (copy: (global: number, offset: number, allotment: Allotment) => void) => {
    for (const [allotment, offset] of offsets)
      for (let word = 0; word < allotment.count; word++)
        copy(allotment.first + word, offset + 8 * word, allotment);
  };
  const top = `global.get ${stack}`;

  moveStack(-RED_ZONE - lent);
  eachWord((global, offset) => asm.code`${top} global.get ${global} i64.store 3 ${offset}`);
  step.inputs.forEach((input, at) => {
    const allotment = allotmentAt(input, at);
    const offset =
      allotment && (offsets.get(allotment) ?? 0) + Number(input) - addressOfGlobal(allotment.first);
    if (offset === undefined) temps.push(input);
    else asm.code`${top} i32.const ${offset} i32.add i64.extend_i32_u`;
    asm.code`${fromBits(parameters[at])}`;
  });
  if (isGuarded) asm.code`i64.const 1 global.set ${project.guard}`;
  asm.code`call ${index}`;
  if (isGuarded) asm.code`i64.const 0 global.set ${project.guard}`;
  for (let rest = results.length; rest > (step.result === undefined ? 0 : 1); rest--) asm.code`drop`;
  if (step.result !== undefined) {
    asm.code`${toBits(results[0])}`;
    temps.pop(step.result);
  }
  eachWord((global, offset, { isConstant }) => {
    if (!isConstant) asm.code`${top} i64.load 3 ${offset} global.set ${global}`;
  });
  moveStack(RED_ZONE + lent);
}
