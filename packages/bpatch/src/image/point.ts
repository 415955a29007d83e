import { build, type Place, type Signature } from "@bpatch/codegen";
import type { CallSite } from "@bpatch/parse";
import type { BPatch_basicBlock } from "../flow/basic-block.js";
import type { BPatch_instruction } from "../flow/instruction.js";
import type { BPatch_basicBlockLoop } from "../flow/loop.js";
import type { BPatch_memoryAccess } from "../flow/memory-access.js";
import { expectInstance, expectOneOf, formatAddress } from "../library/arguments.js";
import { attempt, fail, reporting } from "../library/errors.js";
import { registerDoorbell } from "../process/doorbells.js";
import { BPatch_snippet } from "../snippets/snippet.js";
import type { BPatchSnippetHandle } from "../space/changes.js";
import { calleeAt } from "./callees.js";
import { BPatch_function } from "./function.js";
import type { BPatch_callWhen, BPatch_procedureLocation } from "./point-kinds.js";

/** Which point of a function. Addresses are link-time ones. */
export type PointSpec = (
  | { readonly kind: "entry" }
  | { readonly kind: "exit" | "call" | "instruction" | "block"; readonly address: number }
  | { readonly kind: "edge"; readonly address: number; readonly target: number }
) & {
  /** What `getPointType` says, where the kind does not tell. */
  readonly type?: BPatch_procedureLocation;
  /** The address of the head of the loop that it was made for. */
  readonly loop?: number;
};

const typesByKind = {
  entry: "entry",
  exit: "exit",
  call: "subroutine",
  instruction: "address",
  block: "locBasicBlockEntry",
  edge: "locEdge",
} as const;

const WHENS = ["callBefore", "callAfter"] as const;

/** A place in a function where snippets can go. */
export class BPatch_point {
  private monitor?: BPatchSnippetHandle;

  /** @internal */
  constructor(
    /** @internal */ readonly fn: BPatch_function,
    /** @internal */ readonly spec: PointSpec,
  ) {}

  getPointType(): BPatch_procedureLocation {
    return this.spec.type ?? typesByKind[this.spec.kind];
  }

  getFunction(): BPatch_function {
    return this.fn;
  }

  /** The address of its instruction. For an edge, that is the one that the edge leaves from. */
  getAddress(): bigint {
    return BigInt(this.linkAddress + this.fn.object.mapped.bias);
  }

  /** The loop that `findLoopInstPoints` made it for; null for any other point. */
  getLoop(): BPatch_basicBlockLoop | null {
    return this.spec.loop === undefined ? null : this.fn.getCFG().loopAt(this.spec.loop);
  }

  /** The block that holds its instruction. */
  getBlock(): BPatch_basicBlock {
    return this.getInsnAtPoint().getParent();
  }

  /** The instruction at its address. */
  getInsnAtPoint(): BPatch_instruction {
    return this.fn.getCFG().instruction(this.linkAddress);
  }

  /** Null unless it is a point at an instruction or a call, and that touches memory. */
  getMemoryAccess(): BPatch_memoryAccess | null {
    const { kind } = this.spec;
    return kind === "instruction" || kind === "call" ? this.getInsnAtPoint().getMemoryAccess() : null;
  }

  /** The function that is called here, in whichever object defines it. Null for a computed call, or no call. */
  getCalledFunction(): BPatch_function | null {
    return reporting(() => this.callSite && calleeAt(this.fn.object, this.callSite));
  }

  /** The name that is called here, which a call into a library has even before that is loaded. */
  getCalledFunctionName(): string | null {
    return reporting(() => this.callSite?.importName ?? this.getCalledFunction()?.getName() ?? null);
  }

  /** Whether it is a call through a function pointer. One through the loader's tables is not. */
  isDynamic(): boolean {
    const site = reporting(() => this.callSite);
    return site !== null && site.isIndirect && site.slot === null && site.target === null;
  }

  /** Whether it is a call or an exit that jumps to another function, which then returns in this one's place. */
  isTailCall(): boolean {
    const { graph } = reporting(() => this.fn.parsed);
    const site =
      this.spec.kind === "exit" ? graph.callAt(graph.blockOfInstruction(this.linkAddress)) : this.callSite;
    return site?.isTail ?? false;
  }

  /** Whether a snippet here needs a trap, because no jump fits. */
  usesTrap_NP(): boolean {
    return reporting(() => this.fn.space.instrumenter.usesTrap(this.fn.target, this.place()));
  }

  /** The snippets here, in the order in which they run. */
  getCurrentSnippets(when?: BPatch_callWhen): BPatchSnippetHandle[] {
    return reporting(() => {
      const { instrumenter, changes } = this.fn.space;
      const { kind } = this.spec;
      const sides =
        kind === "call" || kind === "instruction" ? WHENS : [kind === "exit" ? WHENS[1] : WHENS[0]];
      return sides
        .filter((side) => when === undefined || side === expectOneOf(when, WHENS, "when"))
        .flatMap((side) => instrumenter.snippetsAt(this.fn.target, this.place(side)))
        .flatMap((insertion) => changes.handleOf(insertion) ?? []);
    });
  }

  /** For each general register, by its number in the encoding: 1 if the program still needs it, and 0 if not. */
  getLiveRegisters(): number[] {
    return reporting(() => {
      const { spec, fn } = this;
      const live = fn.parsed.liveness.before(spec.kind === "edge" ? spec.target : this.linkAddress);
      return [...fn.object.mapped.code.isa.registers.general].map((register) => Number(live.has(register)));
    });
  }

  /**
   * At a call through a pointer, calls `monitor(target, site)` in the mutatee before each call. With no function,
   * the dynamic-call callbacks are told instead.
   */
  monitorCalls(monitor: BPatch_function | null = null): BPatchSnippetHandle {
    return reporting(() => {
      if (!this.isDynamic()) fail("badArgument", `the point at ${String(this)} is no call through a pointer`);
      if (this.monitor) fail("badState", `the call at ${String(this)} is being monitored already`);
      if (monitor !== null)
        expectInstance(monitor, BPatch_function, "the monitor").checkUsable(this.fn.space);
      const tree = monitor
        ? build.call(monitor.callee, [build.dynamicTarget(), build.originalAddress()])
        : build.doorbell(this.dynamicCallDoorbell(), build.dynamicTarget());
      return (this.monitor = this.fn.space.insertSnippet(
        new BPatch_snippet(tree),
        this,
        "callBefore",
        "lastSnippet",
      ));
    });
  }

  stopMonitoring(): boolean {
    return attempt(() => {
      const handle = this.monitor ?? fail("badState", `the call at ${String(this)} is not being monitored`);
      this.monitor = undefined;
      return this.fn.space.deleteSnippet(handle);
    });
  }

  toString(): string {
    const offset = this.linkAddress - this.fn.entry;
    return `${this.fn.getName()}${offset < 0 ? "-" : "+"}${formatAddress(Math.abs(offset))}`;
  }

  /** @internal */
  get linkAddress(): number {
    return this.spec.kind === "entry" ? this.fn.entry : this.spec.address;
  }

  /** @internal */
  get callSite(): CallSite | null {
    const { kind } = this.spec;
    if (kind !== "call" && kind !== "instruction") return null;
    const { graph } = this.fn.parsed;
    const site = graph.callAt(graph.blockOfInstruction(this.linkAddress));
    return site?.address === this.linkAddress ? site : null;
  }

  /** @internal The type that parameters and results here go by. */
  signature(): Signature | undefined {
    return this.spec.kind === "call" ? this.getCalledFunction()?.signature : this.fn.signature;
  }

  /** @internal */
  place(when?: BPatch_callWhen): Place {
    const { spec } = this;
    const isAfter =
      expectOneOf(when ?? (spec.kind === "exit" ? "callAfter" : "callBefore"), WHENS, "when") === WHENS[1];
    switch (spec.kind) {
      case "entry":
        if (isAfter && !spec.type)
          fail("badArgument", "a snippet at an entry runs before it: use BPatch_callBefore");
        return { kind: "entry" };
      case "exit":
        if (!isAfter && !spec.type)
          fail("badArgument", "a snippet at an exit runs after the body: use BPatch_callAfter");
        return { kind: "exit", address: spec.address };
      case "call":
        return { kind: isAfter ? "after-call" : "before-call", address: spec.address };
      case "instruction":
        return { kind: isAfter ? "after-instruction" : "before-instruction", address: spec.address };
      case "block":
        return { kind: "block", address: spec.address };
      case "edge":
        return { kind: "edge", address: spec.address, target: spec.target };
    }
  }

  private dynamicCallDoorbell(): number {
    return registerDoorbell(
      ({ process, value }) =>
        process.notifyDynamicCall(process.pointLike(this), process.findFunctionByAddr(value)),
      this.fn.space,
    );
  }
}
