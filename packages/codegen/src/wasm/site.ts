import { RegisterSet, wasm } from "@bpatch/instruction";
import {
  builtin,
  type DataModel,
  dataModelFor,
  type FunctionType,
  type Type,
  typeOfWasmValue,
  type WasmFunction,
  type WasmModule,
  type WasmSignature,
  wasmValueOfType,
  type WasmValueType,
} from "@bpatch/symtab";
import { PatchError, type Place } from "../patch/place.js";
import * as build from "../snippet/build.js";
import { SnippetError } from "../snippet/error.js";
import type { ArgumentSlot } from "../snippet/ir/steps.js";
import type { Machine } from "../snippet/lower/machine.js";
import type { Position, Site } from "../snippet/site.js";
import type { Expr, SiteValue } from "../snippet/tree.js";
import { categoryOf, quoted } from "../snippet/typing.js";
import { toBits } from "./bits.js";
import type { Locals } from "./locals.js";

/** One snippet at one place. */
export interface WasmProbe {
  readonly place: Place;
  readonly snippet: Expr;
  /** Whether it is skipped inside another snippet's call, if it makes calls itself. */
  readonly guarded: boolean;
  readonly point?: unknown;
  readonly signature?: () => FunctionType | undefined;
}

/** All that is done to one function. Other functions go by their addresses. */
export interface WasmChanges {
  /** In the order in which they run. */
  readonly probes: readonly WasmProbe[];
  /** By the address of a call, what it calls instead, or null for nothing. */
  readonly calls: ReadonlyMap<number, number | null>;
  readonly replacement?: number;
}

// prettier-ignore
const positions: Record<Place["kind"], Position> = {
  entry: "entry", exit: "exit", "before-call": "before-call", "after-call": "after-call",
  "before-instruction": "before", "after-instruction": "after", block: "before", edge: "edge",
};

/** The signature of what an operation calls, or null if it is no call. */
export function signatureCalled(
  module: WasmModule,
  { opcode, values }: wasm.Operation,
): WasmSignature | null {
  if (!opcode.name.includes("call")) return null;
  return opcode.immediates === "function"
    ? module.functions[values[0]].signature
    : module.signatures[values[0]];
}

let model: DataModel | undefined;
const invalid = (problem: string) => new SnippetError("invalid", problem);

/** What a snippet can see at its place. Its registers are the function's locals. */
export class WasmSite implements Machine {
  readonly model = (model ??= dataModelFor(wasm.isa.machine, wasm.isa.addressSize, true));
  readonly site: Site;
  /** The locals that have to hold the top of the operand stack while the snippet runs, the deepest first. */
  spilled: readonly { readonly local: number; readonly type: WasmValueType }[] = [];

  constructor(
    private readonly module: WasmModule,
    private readonly fn: WasmFunction,
    private readonly locals: Locals,
    private readonly probe: WasmProbe,
  ) {
    const { place, point } = probe;
    this.site = {
      address: place.kind === "entry" ? fn.address : place.address,
      position: positions[place.kind],
      live: RegisterSet.empty,
      point,
      get signature() {
        return probe.signature?.();
      },
    };
    if (place.kind === "after-call" && this.operation?.opcode.name.startsWith("return"))
      throw new PatchError("nothing can come after a tail call");
  }

  registerFor(local: number): { register: number; size: number } {
    const type = this.locals.typeOf(local);
    if (!type) throw invalid(`${this.fn.names[0]} has no local ${local}`);
    toBits(type);
    return { register: local, size: 8 };
  }

  siteValue(value: SiteValue, type: Type): Expr {
    switch (value.kind) {
      case "parameter":
        return this.parameter(value.index, value.isAtEntry);
      case "result":
        return this.result(type);
      case "dynamic-target":
        return this.dynamicTarget();
      case "effective-address":
      case "bytes-accessed":
        return this.access(value.kind, value.access);
      case "machine-condition":
        return this.condition();
      case "return-address":
        throw new SnippetError("unsupported", "WebAssembly code cannot see its return address");
    }
  }

  argumentSlots(types: readonly Type[], _: unknown, name: string): ArgumentSlot[][] {
    return types.map((type, index) => {
      const category = categoryOf(type);
      if (category === "aggregate")
        throw new SnippetError("unsupported", `${quoted(type)} cannot be passed to ${name} by value`);
      return [{ area: category === "float" ? "float" : "integer", index, isPointer: category === "pointer" }];
    });
  }

  spareThreadWord(): undefined {
    return undefined;
  }

  /** So that the step is made, and then refused in WebAssembly's own terms. */
  readsNullThreadPointer(): boolean {
    return true;
  }

  /** The instruction that the place is just before or after. */
  private get operation(): wasm.Operation | null {
    const { kind } = this.probe.place;
    if (kind === "block" || kind === "edge" || this.site.address === this.fn.address) return null;
    return new wasm.OperationReader(this.module.code, this.site.address).next();
  }

  private operationOn(side: "before" | "after"): wasm.Operation | null {
    return this.site.position.startsWith(side) ? this.operation : null;
  }

  /** Snippets ask for the same operands or none, whatever the value, since a place has just one instruction. */
  private operand(types: readonly WasmValueType[], which: number, type: Type): Expr {
    if (this.spilled.length === 0)
      this.spilled = types.map((each) => ({ local: this.locals.take(each), type: each }));
    return build.register(this.spilled[which].local, type);
  }

  /** The source's type for a parameter or result. At a mere instruction, the site's signature is not the callee's. */
  private declared(pick: (type: FunctionType) => Type | undefined, value: WasmValueType): Type {
    const { position, signature } = this.site;
    return (
      (position !== "before" && position !== "after" && signature && pick(signature)) ||
      typeOfWasmValue(value)
    );
  }

  private callOperands(operation: wasm.Operation, { parameters }: WasmSignature): readonly WasmValueType[] {
    return operation.opcode.immediates === "function" ? parameters : [...parameters, "i32"];
  }

  private parameter(index: number, isAtEntry: boolean): Expr {
    const call = isAtEntry ? null : this.operationOn("before");
    const signature = call
      ? signatureCalled(this.module, call)
      : (isAtEntry || this.site.position === "entry") && this.fn.signature;
    if (!signature) throw invalid("a parameter can be used only at an entry or before a call");
    const value = signature.parameters.at(index);
    if (!value)
      throw invalid(`there is no parameter ${index}: the function takes ${signature.parameters.length}`);
    const type = this.declared(({ parameters }) => parameters.at(index), value);
    toBits(value);
    return call ? this.operand(this.callOperands(call, signature), index, type) : build.register(index, type);
  }

  private result(given: Type): Expr {
    const call = this.operationOn("after");
    const signature = call
      ? signatureCalled(this.module, call)
      : this.site.position === "exit" && this.fn.signature;
    if (!signature) throw invalid("a result can be used only at an exit or after a call");
    if (this.operation?.opcode.name.startsWith("return_call"))
      throw invalid("at a tail call there is no result yet");
    const value = signature.results.at(0);
    if (!value) throw invalid("the function has no result");
    toBits(value);
    const own = this.declared(({ returns }) => returns, value);
    const type = categoryOf(given) === "unknown" ? own : given;
    if (categoryOf(type) === "float" || categoryOf(own) === "float") {
      const isAlike = categoryOf(type) === categoryOf(own) && wasmValueOfType(type, this.model) === value;
      if (!isAlike) throw new SnippetError("type", `the result is an ${value}, not ${quoted(type)}`);
    }
    return this.operand(signature.results, 0, type);
  }

  private dynamicTarget(): Expr {
    const call = this.operationOn("before");
    const signature = call && signatureCalled(this.module, call);
    if (!call || !signature) throw invalid("in WebAssembly, a dynamic target can be used only before a call");
    if (call.opcode.immediates !== "function")
      return this.operand(this.callOperands(call, signature), signature.parameters.length, builtin.unknown);
    return build.constant(this.module.functions[call.values[0]].address, builtin.unknown);
  }

  private access(what: "effective-address" | "bytes-accessed", which: number): Expr {
    const operation = this.operation;
    const use = operation?.opcode.memory;
    if (!operation || !use?.accesses[which])
      throw invalid(`the point's instruction makes no memory access number ${which}`);
    if (what === "bytes-accessed" && use.size !== null) return build.constant(use.size, builtin.long);
    if (!this.operationOn("before")) throw invalid("an instruction's operands are gone once it has run");
    const address = this.operand(use.operands, what === "bytes-accessed" ? 2 : which, builtin.unsignedLong);
    const offset = use.size === null ? 0 : operation.values[1];
    return build.arithmetic("+", address, build.constant(offset, builtin.unsignedLong));
  }

  private condition(): Expr {
    const { opcode } = this.operation ?? {};
    if (opcode?.flow !== "conditional-jump") return build.constant(1, builtin.bool);
    const operand = this.operand(["i32"], 0, builtin.int);
    return build.comparison(opcode.name === "if" ? "==" : "!=", operand, build.constant(0, builtin.int));
  }
}
