import { PatchError, type Place } from "@bpatch/codegen";
import { demangle } from "@bpatch/symtab";
import { type BPatchError, toBPatchError } from "../library/errors.js";
import { type DraftOptions, Drafts, type Policy, type Setback } from "./drafts.js";
import { keyOf } from "./installation.js";
import { emptyAccount } from "./ledger.js";
import { Loans } from "./loans.js";
import type { Mutation, Refusal, Target } from "./mutation.js";
import type { Parts } from "./parts.js";
import { hasRestartableSequence } from "./restartable.js";
import { Runtimes } from "./runtimes.js";
import { Text } from "./text.js";
import { isInternal } from "./wishes.js";

/** Changes to many functions, which are planned and compiled while the program runs, and then made together. */
export class Batch {
  readonly refusals: Refusal[] = [];
  readonly runtimes: Runtimes;
  readonly drafts: Drafts;
  private readonly loans: Loans;
  private readonly text: Text;

  /** `isComing` tells the entries of the functions that the batch will give probes. */
  constructor(
    private readonly parts: Parts,
    private readonly policy: Policy,
    isComing: (entry: number) => boolean = () => false,
  ) {
    const { memory, support, ledger, installer } = parts;
    this.text = new Text(
      memory,
      (address) => ledger.borrowerOf(address) !== undefined || installer.shortcuts.covers(address),
    );
    const isUntouched = (target: Target) =>
      !isComing(keyOf(target)) && !ledger.of(target) && this.text.firstForeignByte(target) === null;
    this.runtimes = new Runtimes(memory, support, isUntouched);
    this.drafts = new Drafts(parts, policy, this.text, this.runtimes);
    this.loans = new Loans(this.drafts, (target) => this.obstacle(target) === null);
  }

  /** Why nothing at all can be done to a function, or null. */
  obstacle(target: Target): string | null {
    const { installer, legacy } = this.parts;
    if (hasRestartableSequence(target))
      return "it has a restartable sequence, which the kernel knows by its address";
    const { problem } = target.parsed.graph;
    if (problem !== null || installer.of(target) || this.text.firstForeignByte(target) === null)
      return problem;
    const inherited = this.adopt(target);
    // A changed call may be a shortcut to its callee's patch.
    const { object } = target;
    for (const { target: callee, address, end } of target.parsed.graph.calls) {
      const isChanged = this.text.differs(object, object.bias + address, end - address);
      if (callee !== null && isChanged && object.code.isCode(callee))
        this.adopt({ object, parsed: object.code.functionAt(callee) });
    }
    const foreign = inherited
      ? null
      : this.text.firstForeignByte(target, (address) => legacy.isEntryDoor(target.object, address));
    return foreign === null
      ? null
      : `its code at 0x${foreign.toString(16)} is not what the file has: something else has changed it`;
  }

  /** Gives a function as many more of these mutations as can be had. */
  extend(target: Target, added: readonly Mutation[]): void {
    const obstacle = this.parts.memory.linker?.whyUnchangeable(keyOf(target)) ?? this.obstacle(target);
    if (obstacle === null) this.admit(target, added);
    else this.refuse(added, new PatchError(obstacle));
  }

  /** Plans a function again with only these of its mutations. Throws if that cannot be done. */
  reduce(target: Target, kept: readonly Mutation[]): void {
    if (!this.draft(target, kept, {})) return;
    // The larger patch did fit, so its shape serves where the smaller one's does not.
    const reserved = this.drafts
      .accountOf(target)
      .mutations.flatMap((each) => (each.kind === "insert" ? each.place : []));
    const setback = this.draft(target, kept, { reserved });
    if (setback) throw refusalFor(target, setback.error);
  }

  /** Whether a probe at a place would need a trap. The batch is good for nothing else afterwards. */
  wouldTrap(target: Target, place: Place): boolean {
    const options = { reserved: [place] };
    if (this.obstacle(target) !== null || this.drafts.stuckDoors(emptyAccount(target), options).length === 0)
      return false;
    return !this.draft(target, [], options) && this.drafts.installationOf(target)?.tactics.trap !== undefined;
  }

  /** Takes over an earlier mutator's patch of a function, if there is one that is new to us. */
  private adopt(target: Target): boolean {
    const { installer, legacy } = this.parts;
    const inherited = installer.of(target) ? null : legacy.patchOf(target);
    if (inherited) installer.adopt(inherited);
    return inherited !== null;
  }

  private draft(target: Target, mutations: readonly Mutation[], options: DraftOptions): Setback | null {
    const intent = { ...this.drafts.accountOf(target), mutations };
    // While mutations are off, loans lie unused but are kept.
    return this.policy.active && !options.addsNoTrap
      ? this.loans.draft(intent, options)
      : this.drafts.draft(intent, options);
  }

  private admit(target: Target, added: readonly Mutation[]): void {
    for (let rest = added; rest.length > 0;) {
      const kept = this.drafts.accountOf(target).mutations;
      const setback = this.draft(target, kept.length > 0 ? [...kept, ...rest] : rest, {
        addsNoTrap: rest.every(isInternal),
      });
      if (!setback) return;
      const { error, culprits } = setback;
      const blamed = rest.length === 1 ? rest : rest.filter((mutation) => culprits.has(mutation));
      if (blamed.length === 0) {
        const half = rest.length >> 1;
        this.admit(target, rest.slice(0, half));
        return this.admit(target, rest.slice(half));
      }
      for (const mutation of blamed) this.refuse([mutation], culprits.get(mutation) ?? error);
      rest = rest.length === 1 ? [] : rest.filter((mutation) => !culprits.has(mutation));
    }
  }

  private refuse(mutations: readonly Mutation[], cause: Error): void {
    const error = refusalFor(mutations[0].target, cause);
    for (const mutation of mutations) this.refusals.push({ mutation, error });
  }
}

export const nameOf = ({ parsed: { name } }: Target): string => demangle(name)?.qualified ?? name;

const refusalFor = (target: Target, cause: Error): BPatchError =>
  toBPatchError(cause).within(`cannot instrument ${nameOf(target)} in ${target.object.name}`);
