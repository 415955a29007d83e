import { type Register, RegisterSet } from "@bpatch/instruction";
import { SnippetError } from "../error.js";
import { isFloating } from "../lower/numbers.js";
import type { Program, StepOf } from "./steps.js";

/** What has to be known of an ISA's registers to tell what a program needs. */
export interface RegisterRoles {
  readonly wordSize: number;
  readonly stackPointer: Register;
  /** Stands for all of `flags` in steps, where they can be got at only together. */
  readonly flagsWord?: Register;
  readonly flags: RegisterSet;
  /** All that a function may be handed its arguments in. */
  handedOver(): RegisterSet;
  /** The registers that an instruction works on once its memory operand has been given another address. */
  dataRegistersOf(step: StepOf<"instruction">): RegisterSet;
}

/** What a program asks of its frame, whatever registers it is given. */
export interface Needs {
  /** The program's registers that it reads or writes. They are live, and hold no temp. */
  readonly accessed: RegisterSet;
  /** It looks at the flags, so they are kept as the processor lays them out. */
  readonly accessesFlags: boolean;
  readonly computesWithFloats: boolean;
  readonly callsFunctions: boolean;
  readonly makesSystemCalls: boolean;
  /** For the arguments of calls. */
  readonly outgoingBytes: number;
}

export function needsOf({ steps }: Program, roles: RegisterRoles): Needs {
  const needs = {
    accessed: RegisterSet.empty,
    accessesFlags: false,
    computesWithFloats: false,
    callsFunctions: false,
    makesSystemCalls: false,
    outgoingBytes: 0,
  };
  const access = (...some: Register[]) => (needs.accessed = needs.accessed.with(...some));
  for (const step of steps) {
    switch (step.kind) {
      case "get-register":
      case "set-register":
        if (step.kind === "set-register" && step.register === roles.stackPointer) {
          throw new SnippetError("unsupported", "a snippet cannot change the stack pointer");
        }
        if (step.register === roles.flagsWord) needs.accessesFlags = true;
        else access(step.register);
        break;
      case "instruction":
        access(...roles.dataRegistersOf(step));
        needs.accessesFlags = true;
        break;
      case "leave":
        access(...roles.handedOver());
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
        for (const { area, index, size = roles.wordSize } of step.slots) {
          if (area === "stack")
            needs.outgoingBytes = Math.max(needs.outgoingBytes, roles.wordSize * index + size);
        }
        break;
    }
  }
  if (needs.accessesFlags) needs.accessed = needs.accessed.union(roles.flags);
  return needs;
}
