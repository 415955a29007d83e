import { type Register, RegisterSet, x86_64 } from "@bpatch/instruction";
import { SnippetError } from "../../snippet/error.js";
import type { Program, StepOf } from "../../snippet/ir/steps.js";
import { isFloating } from "../../snippet/lower/numbers.js";
import { argumentRegisters, goArgumentRegisters } from "./abi.js";
import { FLAGS } from "./registers.js";
import { changesVectorState } from "./vector-state.js";

const { reg, registers } = x86_64;

/** What a program asks of its frame, whatever registers it is given. */
export interface Needs {
  /** The program's registers that it reads or writes. They are live, and hold no temp. */
  readonly accessed: RegisterSet;
  /** It looks at the flags, so they are kept as the processor lays them out. */
  readonly accessesFlags: boolean;
  readonly computesWithFloats: boolean;
  readonly callsFunctions: boolean;
  readonly makesSystemCalls: boolean;
  readonly needsAlignedStack: boolean;
  /** For the arguments of calls. */
  readonly outgoingBytes: number;
}

/** The registers that an instruction works on once its memory operand has been given another address. */
export function dataRegistersOf({ instruction, inputs }: StepOf<"instruction">): RegisterSet {
  let reads = instruction.reads;
  if (inputs.length > 0) {
    const named = instruction.operands.flatMap((each) => (each.kind === "register" ? [each.register] : []));
    reads = reads.without(...[reg.rsp, reg.rbp].filter((register) => !named.includes(register)));
  }
  const used = reads.union(instruction.writes);
  if (!used.has(reg.rsp)) return used;
  throw new SnippetError(
    "unsupported",
    `a snippet cannot run \`${String(instruction)}\`, which uses the stack`,
  );
}

function needsAlignment({ effects, slots }: StepOf<"call">): boolean {
  return !effects?.isLeaf || changesVectorState(effects) || slots.some(({ area }) => area !== "integer");
}

export function needsOf({ steps }: Program): Needs {
  const needs = {
    accessed: RegisterSet.empty,
    accessesFlags: false,
    computesWithFloats: false,
    callsFunctions: false,
    makesSystemCalls: false,
    needsAlignedStack: false,
    outgoingBytes: 0,
  };
  const access = (...some: Register[]) => (needs.accessed = needs.accessed.with(...some));
  for (const step of steps) {
    switch (step.kind) {
      case "get-register":
      case "set-register":
        if (step.kind === "set-register" && step.register === reg.rsp) {
          throw new SnippetError("unsupported", "a snippet cannot change the stack pointer");
        }
        if (step.register === FLAGS) needs.accessesFlags = true;
        else access(step.register);
        break;
      case "instruction":
        access(...dataRegistersOf(step));
        needs.accessesFlags = true;
        break;
      case "leave":
        // rax counts a variadic call's vector arguments, and r10 is a nested function's static chain.
        access(...argumentRegisters, ...goArgumentRegisters);
        break;
      case "binary":
      case "branch":
        needs.computesWithFloats ||= isFloating(step.format);
        break;
      case "convert":
        needs.computesWithFloats = true;
        break;
      case "system-call":
        needs.makesSystemCalls = true;
        break;
      case "call":
        needs.callsFunctions = true;
        needs.needsAlignedStack ||= needsAlignment(step);
        for (const { area, index } of step.slots) {
          if (area === "stack") needs.outgoingBytes = Math.max(needs.outgoingBytes, 8 * (index + 1));
        }
        break;
    }
  }
  if (needs.accessesFlags) needs.accessed = needs.accessed.union(registers.flag);
  return needs;
}
