import { RegisterSet } from "@bpatch/instruction";
import type { Callee, Callees } from "../flow/callees.js";
import type { Image } from "../image/image.js";

/** How many stretches of a callee are read for proof that a register is dead. */
const PROOF_BUDGET = 16;

/** Finds the registers that are dead at the moment of a call. */
export class CallLiveness {
  /**
   * The convention lets a callee destroy these unread. Arguments are never among them, even those that a callee
   * ignores, since a probe or a replacement for the callee may want them.
   */
  private readonly scratch: RegisterSet;
  private readonly known = new Map<number, RegisterSet>();

  constructor(
    private readonly image: Image,
    private readonly callees: Callees,
  ) {
    const { isa, architecture } = image;
    this.scratch = isa.registers.general
      .union(isa.registers.flag)
      .difference(architecture.arguments)
      .difference(architecture.calleeSaved)
      .difference(architecture.reserved ?? RegisterSet.empty);
  }

  /** For the call or tail call at an address. */
  deadAt(address: number): RegisterSet {
    const callee = this.callees.of(address);
    if (callee.target === null) return this.deadAtUnseen(callee);
    let dead = this.known.get(callee.target);
    if (!dead) this.known.set(callee.target, (dead = this.prove(callee.target)));
    return dead;
  }

  /** Only a call that the loader binds is sure to follow the convention. */
  private deadAtUnseen({ slot }: Callee): RegisterSet {
    return slot === null ? RegisterSet.empty : this.scratch;
  }

  /** The scratch registers that every path from an entry overwrites before it reads them. */
  private prove(entry: number): RegisterSet {
    const { code } = this.image;
    let dead = this.scratch;
    const paths = [{ start: entry, undecided: dead }];
    for (let budget = PROOF_BUDGET, path = paths.pop(); path; budget--, path = paths.pop()) {
      let last = path.start;
      let scan = code.scan(last);
      while (scan.flow === "next") scan = code.scan((last += scan.length));
      const { flow, target, length, isConditional } = scan;
      const { reads, overwrites } = code.registerUse(path.start, last + length);
      dead = dead.difference(path.undecided.intersection(reads));
      const undecided = path.undecided.intersection(dead).difference(overwrites);
      if (undecided.isEmpty) continue;

      const helper = budget > 0 ? this.image.helperCalledAt(last) : null;
      if (helper) {
        dead = dead.difference(undecided.intersection(helper.reads));
        paths.push({ start: last + length, undecided: undecided.difference(helper.writes) });
        continue;
      }
      const isDirect = flow === "jump" || flow === "conditional-jump" || flow === "call";
      if (budget <= 0 || !(isDirect || flow === "indirect-call" || flow === "indirect-jump"))
        dead = dead.difference(undecided);
      else if (isDirect && code.isCode(target) && !code.isStub(target))
        paths.push({ start: target, undecided });
      else dead = dead.difference(undecided.difference(this.deadAtUnseen(this.callees.of(last))));
      if ((flow === "conditional-jump" || isConditional) && budget > 0)
        paths.push({ start: last + length, undecided });
    }
    return dead;
  }
}
