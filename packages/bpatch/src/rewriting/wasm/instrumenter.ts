import type { Place, WasmChanges, WasmRewriter } from "@bpatch/codegen";
import { FormatError, type WasmFunction } from "@bpatch/symtab";
import type { Insertion, Instrumenter, Mutation, Refusal, Target } from "../../engine/index.js";
import { inRunningOrder, isSamePlace } from "../../engine/wishes.js";
import { fail, toBPatchError } from "../../library/errors.js";
import type { AddressSpace } from "../../space/address-space.js";

const isInsertion = (mutation: Mutation): mutation is Insertion => mutation.kind === "insert";

/** Of two changes to one call, or two replacements, the later holds. */
function changesOf(mutations: readonly Mutation[]): WasmChanges {
  const calls = new Map<number, number | null>();
  let replacement: number | undefined;
  for (const mutation of mutations) {
    if (mutation.kind === "remove-call") calls.set(mutation.address, null);
    else if (mutation.kind === "redirect-call") calls.set(mutation.address, mutation.destination);
    else if (mutation.kind === "replace-function") replacement = mutation.destination;
    else if (mutation.kind === "relocate")
      fail("unsupported", "WebAssembly code has no place that it could be moved from");
    else if (mutation.kind !== "insert")
      fail("unsupported", "in WebAssembly, only calls and functions can be replaced");
  }
  return { probes: inRunningOrder(mutations.filter(isInsertion)), calls, replacement };
}

/** Checks each mutation of a module as it comes, and keeps it until the module is written. */
export class WasmInstrumenter implements Instrumenter {
  active = true;
  allowsTraps = false;
  private readonly mutations = new Map<WasmFunction, Set<Mutation>>();

  readonly heap = {
    allocate: (size: number): number => this.rewriter.storage.allocate(size),
    // Globals are not used again, so a snippet that still names one does no harm.
    free: (): boolean => true,
  };

  constructor(
    readonly memory: AddressSpace,
    private readonly rewriter: WasmRewriter,
  ) {}

  add(mutations: readonly Mutation[], atomic: boolean): Refusal[] {
    const refusals: Refusal[] = [];
    const accepted = mutations.filter((mutation) => {
      const { parsed, object } = mutation.target;
      try {
        void parsed.graph;
        this.rewriter.check(this.functionOf(mutation.target), changesOf([mutation]));
        return true;
      } catch (error) {
        refusals.push({
          mutation,
          error: toBPatchError(error).within(`cannot instrument ${parsed.name} in ${object.name}`),
        });
        return false;
      }
    });
    for (const mutation of atomic && refusals.length > 0 ? [] : accepted) {
      const fn = this.functionOf(mutation.target);
      this.mutations.set(fn, (this.mutations.get(fn) ?? new Set<Mutation>()).add(mutation));
    }
    return refusals;
  }

  remove(mutations: readonly Mutation[]): void {
    for (const mutation of mutations) this.mutations.get(this.functionOf(mutation.target))?.delete(mutation);
  }

  has(mutation: Mutation): boolean {
    return this.mutations.get(this.functionOf(mutation.target))?.has(mutation) ?? false;
  }

  mutationsOf(target: Target): Mutation[] {
    return [...(this.mutations.get(this.functionOf(target)) ?? [])];
  }

  snippetsAt(target: Target, place: Place): Insertion[] {
    const insertions = this.mutationsOf(target).filter(isInsertion);
    return inRunningOrder(insertions.filter((each) => isSamePlace(each.place, place)));
  }

  originalEntry(target: Target): number {
    return this.rewriter.originalOf(this.functionOf(target));
  }

  setActive(active: boolean): void {
    this.active = active;
  }

  usesTrap(): boolean {
    return false;
  }

  whyNotInstrumentable({ parsed }: Target): string | null {
    try {
      return parsed.graph.problem;
    } catch (error) {
      if (error instanceof FormatError) return error.problem;
      throw error;
    }
  }

  /** The module as it is instrumented now. */
  toBytes(): Uint8Array {
    const changed = [...this.mutations].filter(([, mutations]) => this.active && mutations.size > 0);
    return this.rewriter.write(new Map(changed.map(([fn, mutations]) => [fn, changesOf([...mutations])])));
  }

  private functionOf({ parsed }: Target): WasmFunction {
    return (
      this.rewriter.module.functionContaining(parsed.address) ??
      fail("badArgument", `${parsed.name} has no body`)
    );
  }
}
