import type { Instruction, RegisterSet } from "@bpatch/instruction";
import { type Draft, NONE, type TargetSet, type Transfer } from "../flow/draft.js";
import { Ending, Link } from "../flow/model.js";
import type { Image } from "../image/image.js";

/** Straight code, from a block's start up to and including some instruction. */
export interface Stretch {
  readonly start: number;
  readonly writes: RegisterSet;
}

/** A direct edge, seen from its target. */
export interface Approach {
  /** The address of the instruction that comes just before. */
  readonly from: number;
  readonly link: number;
}

function append<K, V>(lists: Map<K, V[]>, key: K, value: V): void {
  const list = lists.get(key);
  if (list) list.push(value);
  else lists.set(key, [value]);
}

const NOTHING: readonly never[] = [];

/** A draft read backwards. It keeps up as the draft grows, but its stretches do not: see `forgetStretches`. */
export class History {
  private readonly approaches = new Map<number, Approach[]>();
  private readonly setsByTarget = new Map<number, TargetSet[]>();
  private readonly jumpsBySet = new Map<TargetSet, Transfer[]>();
  private readonly stretches = new Map<number, Stretch>();
  private readonly instructions = new Map<number, Instruction>();
  private transfersSeen = 0;

  constructor(
    readonly draft: Draft,
    private readonly image: Image,
  ) {}

  /** Decoded once, since many paths back lead through the same code. */
  instructionAt(address: number): Instruction {
    let instruction = this.instructions.get(address);
    if (!instruction) this.instructions.set(address, (instruction = this.image.code.decode(address)));
    return instruction;
  }

  /** A call to a helper counts as the instructions that it stands for. */
  writtenBy({ address, end, flow, target, writes }: Instruction): RegisterSet {
    const helper = flow === "call" && target !== end ? this.image.helperCalledAt(address) : null;
    return helper ? writes.without(this.image.isa.registers.stackPointer).union(helper.writes) : writes;
  }

  approachesTo(leader: number): readonly Approach[] {
    this.catchUp();
    const recorded = this.approaches.get(leader) ?? NOTHING;
    const from = this.draft.instructionInto(leader);
    return from === NONE ? recorded : [{ from, link: Link.fallthrough }, ...recorded];
  }

  tablesTo(leader: number): readonly TargetSet[] {
    return this.setsByTarget.get(leader) ?? NOTHING;
  }

  jumpsThrough(set: TargetSet): readonly Transfer[] {
    return this.jumpsBySet.get(set) ?? NOTHING;
  }

  addTable(jump: Transfer, set: TargetSet): void {
    if (!this.jumpsBySet.has(set)) for (const target of set.targets) append(this.setsByTarget, target, set);
    append(this.jumpsBySet, set, jump);
  }

  /** Notes a tail call that has turned out to be a jump. */
  addJump({ address, target }: Transfer): void {
    append(this.approaches, target, { from: address, link: Link.jump });
  }

  /** The instruction before this one in its block, or `NONE`. */
  previous(address: number): number {
    return this.draft.isLeader(address) ? NONE : this.draft.instructionInto(address);
  }

  stretchTo(last: number): Stretch {
    let stretch = this.stretches.get(last);
    if (!stretch) {
      let start = last;
      for (let at = this.previous(last); at !== NONE; at = this.previous(at)) start = at;
      const { code } = this.image;
      const { writes } = code.registerUse(start, last + code.scan(last).length);
      stretch = { start, writes: writes.union(this.image.helperCalledAt(last)?.writes ?? writes) };
      this.stretches.set(last, stretch);
    }
    return stretch;
  }

  /** Call this when blocks may have been split. */
  forgetStretches(): void {
    this.stretches.clear();
  }

  endsInCall(last: number): boolean {
    const ending = this.draft.transferAt(last)?.ending;
    return (ending === Ending.call || ending === Ending["noreturn-call"]) && !this.image.helperCalledAt(last);
  }

  private catchUp(): void {
    const { transfers } = this.draft;
    for (; this.transfersSeen < transfers.length; this.transfersSeen++) {
      const {
        address: from,
        next,
        target,
        landingPad,
        linkToNext,
        linkToTarget,
      } = transfers[this.transfersSeen];
      if (linkToNext !== NONE) append(this.approaches, next, { from, link: linkToNext });
      if (linkToTarget !== NONE) append(this.approaches, target, { from, link: linkToTarget });
      if (landingPad !== NONE) append(this.approaches, landingPad, { from, link: Link.exception });
    }
  }
}
