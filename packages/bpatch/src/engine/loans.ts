import { patchMachineFor, type StuckDoor } from "@bpatch/codegen";
import type { DraftOptions, Drafts, Setback } from "./drafts.js";
import type { Intent, Loan } from "./ledger.js";
import type { Target } from "./mutation.js";

/** Neighbours are looked for at every so many bytes. One that is shorter has too little to lend. */
const STRIDE = 10;

/**
 * Finds islands for a function that has no spare bytes in or around it: a neighbour moves a few instructions out of
 * the way, and lends the bytes that they leave, for as long as they are needed.
 */
export class Loans {
  constructor(
    private readonly drafts: Drafts,
    private readonly canBePatched: (target: Target) => boolean,
  ) {}

  /** Drafts a function's patch, with the loans that spare it a trap or a refusal. */
  draft(intent: Intent, options: DraftOptions): Setback | null {
    const { drafts } = this;
    const { target } = intent;
    let setback = drafts.draft(intent, options);
    const isCramped = setback !== null || drafts.installationOf(target)?.tactics.trap !== undefined;
    const taken = isCramped
      ? drafts.stuckDoors(intent, options).flatMap((door) => this.borrow(target, door) ?? [])
      : [];
    if (taken.length > 0) {
      const retried = drafts.draft({ ...intent, loans: [...intent.loans, ...taken] }, options);
      if (setback) setback = retried;
    }
    if (intent.loans.length + taken.length > 0) this.repay(target, [...intent.loans, ...taken]);
    return setback;
  }

  private borrow({ object, parsed }: Target, { address, canHop }: StuckDoor): Loan | null {
    const { drafts } = this;
    const { hop } = patchMachineFor(object.code.isa);
    if (!canHop || !hop) return null;
    const [lowest, highest] = [address + hop.lowest, address + hop.highest];
    const neighbours = new Set([parsed]);
    for (let at = lowest; at <= highest; at += STRIDE) {
      const neighbour = object.code.isCode(at) ? object.code.functionContaining(at) : null;
      if (!neighbour || neighbours.has(neighbour)) continue;
      neighbours.add(neighbour);
      const lender = { object, parsed: neighbour };
      if (!this.canBePatched(lender)) continue;
      const account = drafts.accountOf(lender);
      const taken = [...account.lent, ...(drafts.installationOf(lender)?.patch.data.vacated ?? [])];
      const island = drafts.plannerFor(lender).vacancy(lowest, highest, taken);
      if (island !== null && !drafts.draft({ ...account, lent: [...account.lent, island] }))
        return { lender, address: island };
    }
    return null;
  }

  /** Gives back the loans that a function's patch does not use. */
  private repay(target: Target, loans: readonly Loan[]): void {
    const { drafts } = this;
    const doors = drafts.installationOf(target)?.patch.data.doors ?? [];
    const unused = loans.filter(({ address }) => !doors.some(({ island }) => island === address));
    const account = drafts.accountOf(target);
    const kept = account.loans.filter((loan) => !unused.includes(loan));
    if (kept.length < account.loans.length && drafts.draft({ ...account, loans: kept })) return;
    for (const { lender, address } of unused) {
      const lenders = drafts.accountOf(lender);
      // If the lender has no other patch that fits, it just goes on leaving the bytes free.
      drafts.draft({ ...lenders, lent: lenders.lent.filter((each) => each !== address) });
    }
  }
}
