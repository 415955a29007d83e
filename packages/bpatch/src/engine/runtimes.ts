import {
  type Callee,
  type CalleeEffects,
  type Runtime,
  SnippetError,
  type Switches,
  type ThreadModel,
} from "@bpatch/codegen";
import { settings } from "../library/settings.js";
import type { AddressSpace } from "../space/address-space.js";
import { processorFeatures } from "../space/processor.js";
import { threadModelOf } from "../space/thread-model.js";
import type { Target } from "./mutation.js";
import type { Support } from "./support.js";

/** The switches as bits, so that each of many insertions can cheaply keep those that it was made under. */
export const Switch = { recursive: 1, saveFloatState: 2, stackFrames: 4, merge: 8 } as const;

export function currentSwitches(guarded: boolean): number {
  return (
    (guarded ? 0 : Switch.recursive) |
    (settings.saveFPR ? Switch.saveFloatState : 0) |
    (settings.instrStackFrames ? Switch.stackFrames : 0) |
    (settings.mergeTramp ? Switch.merge : 0)
  );
}

/** What the snippet compiler is told about the program, for one batch of changes. */
export class Runtimes {
  /** The entries of the functions that the code compiled since this was last cleared takes to be unpatched. */
  readonly assumptions = new Set<number>();
  private readonly bySwitches = new Map<number, Runtime>();
  private readonly effects = new Map<number, { effects: CalleeEffects; reaches: number[] } | null>();
  private threadModel: ThreadModel | undefined;

  constructor(
    private readonly memory: AddressSpace,
    private readonly support: Support,
    private readonly isUntouched: (target: Target) => boolean,
  ) {}

  with(bits: number): Runtime {
    let runtime = this.bySwitches.get(bits);
    if (!runtime) this.bySwitches.set(bits, (runtime = this.create(bits)));
    return runtime;
  }

  private create(bits: number): Runtime {
    const { support } = this;
    const { linker } = this.memory;
    const withMutator = (what: string) => {
      if (linker) throw new SnippetError("unsupported", `a rewritten file runs with no mutator to ${what}`);
      return support;
    };
    const switches: Switches = {
      recursive: (bits & Switch.recursive) !== 0,
      saveFloatState: (bits & Switch.saveFloatState) !== 0,
      stackFrames: (bits & Switch.stackFrames) !== 0,
      merge: (bits & Switch.merge) !== 0,
    };
    return {
      switches,
      constant: (bytes) => support.constant(bytes),
      storage: (key, size) => support.storage(key, size),
      doorbellGate: () => withMutator("stop for or report to").doorbellGate(),
      threadIndexes: () => withMutator("number its threads").threadIndexes(),
      effectsOf: (callee) => this.effectsOf(callee),
      threads: () => (this.threadModel ??= threadModelOf(this.memory)),
      areInOneFile: (first, second) =>
        this.memory.objects().some((each) => each.contains(first) && each.contains(second)),
      processorFeatures: linker ? () => linker.processorFeatures() : processorFeatures,
    };
  }

  private effectsOf({ address }: Callee): CalleeEffects | undefined {
    let known = this.effects.get(address);
    if (known === undefined) this.effects.set(address, (known = this.analyse(address)));
    for (const entry of known?.reaches ?? []) this.assumptions.add(entry);
    return known?.effects;
  }

  private analyse(address: number): { effects: CalleeEffects; reaches: number[] } | null {
    if (this.memory.linker?.isSettled(address) === false) return null;
    const object = this.memory.objects().find((each) => each.contains(address));
    if (!object?.code.isCode(address - object.bias)) return null;
    const { registers, isLeaf, isOpaque, reaches } = object.code.functionAt(address - object.bias).clobbers;
    if (
      isOpaque ||
      !reaches.every((entry) => this.isUntouched({ object, parsed: object.code.functionAt(entry) }))
    )
      return null;
    return { effects: { registers, isLeaf }, reaches: reaches.map((entry) => entry + object.bias) };
  }
}
