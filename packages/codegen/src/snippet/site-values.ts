import type { Instruction, MemoryAccess } from "@bpatch/instruction";
import { builtin, type Type } from "@bpatch/symtab";
import * as build from "./build.js";
import { SnippetError } from "./error.js";
import type { Machine } from "./lower/machine.js";
import type { Site } from "./site.js";
import type { Expr } from "./tree.js";
import { categoryOf, untypedAddress } from "./typing.js";

/** Where a processor has the values of a call. Each is asked only at a site that has it. */
export interface CallValues {
  /** The last of some parameters. Unless `hasReturnAddress`, the call is still to be made. */
  parameter(types: readonly Type[], site: Site, hasReturnAddress: boolean): Expr;
  result(type: Type, site: Site): Expr;
  returnAddress(site: Site): Expr;
}

/** What a processor's instructions are about to do. */
export interface InstructionValues {
  /** Undefined if it goes nowhere. */
  indirectTarget(instruction: Instruction, site: Site): Expr | undefined;
  effectiveAddress(access: MemoryAccess, site: Site): Expr;
  bytesAccessed(access: MemoryAccess, site: Site): Expr;
  /** Undefined if it always takes effect. */
  condition(instruction: Instruction, site: Site): Expr | undefined;
}

export const long = (value: number): Expr => build.constant(value, builtin.long);

const untyped = (address: Expr) => build.cast(untypedAddress, address);

const isTailCall = ({ instruction }: Site) =>
  instruction !== undefined && instruction.flow !== "call" && instruction.flow !== "indirect-call";

/** Throws unless a register still holds what it did before the site's instruction. */
export function expectUnchanged(register: number, name: string, site: Site): void {
  if (
    site.position === "after-call" ||
    (site.position === "after" && site.instruction?.writes.has(register))
  ) {
    throw new SnippetError(
      "invalid",
      `the instruction has changed ${name} by then: insert the snippet before it`,
    );
  }
}

export const lostReturnAddress = (): SnippetError =>
  new SnippetError("unsupported", "where the return address is cannot be told here");

/** For a processor on which Go's own calling convention is not known to us. */
export function expectNoGo({ convention }: Site): void {
  if (convention !== "go") return;
  throw new SnippetError(
    "unsupported",
    "the parameters and results of Go's functions are not known on this processor",
  );
}

function instructionAt(site: Site, what: string): Instruction {
  if (site.instruction) return site.instruction;
  throw new SnippetError("invalid", `${what} can be used only at an instruction`);
}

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

function parameter(calls: CallValues, index: number, site: Site, isAtEntry: boolean): Expr {
  if (!isAtEntry && site.position !== "before-call") {
    throw new SnippetError("invalid", "a parameter can be used only at an entry or before a call");
  }
  const declared = site.signature?.parameters;
  const types = Array.from({ length: index + 1 }, (_, at) => declared?.at(at) ?? builtin.unknown);
  return calls.parameter(types, site, isAtEntry || isTailCall(site));
}

function result(calls: CallValues, given: Type, site: Site): Expr {
  if (site.position !== "exit" && site.position !== "after-call") {
    throw new SnippetError("invalid", "a result can be used only at an exit or after a call");
  }
  const isJump = site.position === "exit" && site.instruction && site.instruction.flow !== "return";
  if (isJump && !site.returnsByHelper) {
    const problem =
      "this exit is a tail call, which has no result yet: leave out the exits where isTailCall(), or use the points after the calls";
    throw new SnippetError("unsupported", problem);
  }
  const declared = categoryOf(given) === "unknown" ? (site.signature?.returns ?? given) : given;
  if (categoryOf(declared) === "void") throw new SnippetError("type", "the function returns void");
  return calls.result(declared, site);
}

function dynamicTarget(values: InstructionValues, site: Site): Expr {
  const instruction = instructionAt(site, "a dynamic target");
  const target =
    instruction.target === null
      ? values.indirectTarget(instruction, site)
      : build.constant(instruction.target, builtin.unsignedLong);
  if (target) return untyped(target);
  throw new SnippetError(
    "invalid",
    `\`${String(instruction)}\` is no call, jump or return, so it has no target`,
  );
}

function bytesAccessed(values: InstructionValues, which: number, site: Site): Expr {
  const access = accessAt(site, which, "a count of bytes accessed");
  if (access.prefetch !== null) return long(0);
  if (access.size > 0) return values.bytesAccessed(access, site);
  throw new SnippetError("unsupported", "how much this instruction accesses is not fixed");
}

/** A machine's `siteValue`, with the checks that are the same on every processor. */
export const siteValuesOf =
  (calls: CallValues, values: InstructionValues): Machine["siteValue"] =>
  (value, type, site) => {
    switch (value.kind) {
      case "parameter":
        return parameter(calls, value.index, site, value.isAtEntry || site.position === "entry");
      case "result":
        return result(calls, type, site);
      case "return-address":
        return untyped(calls.returnAddress(site));
      case "dynamic-target":
        return dynamicTarget(values, site);
      case "effective-address":
        return untyped(values.effectiveAddress(accessAt(site, value.access, "an effective address"), site));
      case "bytes-accessed":
        return bytesAccessed(values, value.access, site);
      case "machine-condition":
        return (
          (site.instruction && values.condition(site.instruction, site)) ?? build.constant(1, builtin.bool)
        );
    }
  };
