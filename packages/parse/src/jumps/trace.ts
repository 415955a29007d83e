import { type Instruction, RegisterSet } from "@bpatch/instruction";
import { NONE } from "../flow/draft.js";
import { Link } from "../flow/model.js";
import type { Image } from "../image/image.js";
import { Bounder, type Bounds, countOf, LONGEST_TABLE } from "./bounds.js";
import type { Constants } from "./constants.js";
import { type ConstantOf, separate, type TableForm, tableFormOf } from "./forms.js";
import type { History } from "./history.js";
import {
  choice,
  cut,
  type Fact,
  factOf,
  NEGATION,
  opaque,
  registersOf,
  type Relation,
  rewrite,
  rewriteComparison,
  type Rule,
  splitOffset,
  type Term,
} from "./term.js";

/** Where an indirect jump goes when it is reached by one path. */
export type Outcome =
  /** Through a table, at these offsets into it. */
  | { readonly kind: "table"; readonly form: TableForm; readonly offsets: Bounds }
  /** To one of these addresses, computed with no table. */
  | { readonly kind: "addresses"; readonly addresses: Bounds }
  /** To an address that was loaded or passed in, and used as it is. */
  | { readonly kind: "pointer" }
  | { readonly kind: "unknown" };

/** What is known at some point on a path back from the jump. All terms are over the state at that point. */
interface Path {
  /** The jump's destination or, once `form` is known, the offset into the table. */
  term: Term;
  form: TableForm | null;
  /** The tightest bounds so far, where no comparison enforces any. */
  looseBounds: Bounds | null;
  facts: readonly Fact[];
  /** What branches that were passed say about a comparison further back. */
  questions: readonly { readonly relation: Relation; readonly flags: RegisterSet }[];
  blocks: number;
}

const BLOCKS_FOR_A_BOUND = 6;
const BLOCKS_IN_ALL = 100;
const HEAVIEST_TERM = 40;
const MOST_FACTS = 4;
/** A smaller constant is an offset into a structure: in a file, the headers lie there. */
const LOWEST_TABLE = 0x200;
const MOST_COMPUTED_TARGETS = 256;

/**
 * Works back from one indirect jump along every path, putting each instruction's effect into an expression for
 * the destination, until that shows a table and a comparison shows how much of it is used.
 */
export class Trace {
  private readonly outcomes: Outcome[] = [];
  private readonly pending: { last: number; path: Path }[] = [];
  private readonly visits = new Map<number, Path[]>();
  private budget = BLOCKS_IN_ALL;

  constructor(
    private readonly image: Image,
    private readonly history: History,
    private readonly constants: Constants,
  ) {}

  from(jump: number): Outcome[] {
    const term = this.image.architecture.semantics.destination(this.image.code.decode(jump));
    const path: Path = { term, form: null, looseBounds: null, facts: [], questions: [], blocks: 0 };
    if (!this.settle(path, jump)) this.walk(path, this.history.previous(jump), jump);
    for (const { last, path } of this.pending) this.walk(path, last, last);
    return this.outcomes;
  }

  /** Goes back through a block from `last`, if there is one, and then on to the blocks before it. */
  private walk(path: Path, last: number, blockStart: number): void {
    let start = blockStart;
    for (let at = last; at !== NONE; at = this.history.previous(at)) {
      start = at;
      if (this.undo(path, this.history.instructionAt(at)) && this.settle(path, at)) return;
    }
    this.branchOut(path, start);
  }

  private branchOut(path: Path, start: number): void {
    const { history } = this;
    const earlier = this.visits.get(start) ?? [];
    const addsNothing = (other: Path) =>
      other.form === path.form &&
      other.term.equals(path.term) &&
      (!path.form || other.facts.length + other.questions.length === 0 || other.facts === path.facts);
    if (earlier.some(addsNothing)) return;
    this.visits.set(start, [...earlier, path]);

    const approaches = history.approachesTo(start);
    this.budget -= approaches.length;
    const isSpent = this.budget < 0 || (path.form !== null && path.blocks >= BLOCKS_FOR_A_BOUND);
    const hasOtherWays =
      start === history.draft.entry || history.tablesTo(start).length > 0 || approaches.length === 0;
    if (isSpent || hasOtherWays) this.giveUp(path);
    if (isSpent) return;

    for (const { from, link } of approaches) {
      const next = { ...path, blocks: path.blocks + (path.form ? 1 : 0) };
      if (link === Link.taken || link === Link["not-taken"]) {
        const { semantics, conditionFlags } = this.image.architecture;
        const branch = history.instructionAt(from);
        const asked = semantics.relation(branch);
        if (asked) {
          const relation = link === Link.taken ? asked : NEGATION[asked];
          next.questions = [
            ...path.questions,
            { relation, flags: branch.reads.intersection(conditionFlags) },
          ];
        }
      }
      if (history.endsInCall(from) && !this.survivesCall(next)) this.giveUp(next);
      else this.pending.push({ last: from, path: next });
    }
  }

  private survivesCall(path: Path): boolean {
    const kept = this.image.architecture.calleeSaved;
    path.questions = path.questions.filter(({ flags }) => kept.includes(flags));
    path.facts = path.facts.filter((fact) => kept.includes(registersOf(fact)) && !fact.left.hasLoad);
    return kept.includes(path.term.registers) && (!path.term.hasLoad || this.isStackSlot(path.term));
  }

  /** Moves the path to just before an instruction. True if anything changed. */
  private undo(path: Path, instruction: Instruction): boolean {
    const { image } = this;
    const { semantics, conditionFlags } = image.architecture;
    const { term, facts, questions } = path;
    const mentioned = facts.reduce((all, fact) => all.union(registersOf(fact)), term.registers);
    const mayLoad = term.hasLoad || facts.some(({ left }) => left.hasLoad);
    // A call's only lasting change to the stack pointer is undone by the return.
    const isPlain = instruction.flow === "next" || image.helperCalledAt(instruction.address) !== null;
    const written = isPlain ? this.history.writtenBy(instruction).intersection(mentioned) : RegisterSet.empty;
    const stores = mayLoad && isPlain ? semantics.stored(instruction) : [];
    const flagsSet = instruction.writes.intersection(conditionFlags);
    const answersTest = term.hasPendingTest && !flagsSet.isEmpty;
    const answered = questions.filter(({ flags }) => flags.intersects(flagsSet));
    const comparison = answersTest || answered.length > 0 ? semantics.compared(instruction) : null;

    const rule: Rule = (each) => {
      if (each.kind === "register") return written.has(each.n) ? image.assigned(instruction, each.n) : each;
      if (each.kind === "load" && stores.length > 0) {
        const source = written.isEmpty ? each.a : rewrite(each.a, rule);
        const store = stores.find(({ address }) => address.equals(source));
        if (store && store.size < each.n) return opaque(instruction.address);
        if (store) return cut(store.value, each.n, image.isa.addressSize);
      }
      if (each.test?.comparison !== "pending" || !flagsSet.intersects(each.test.flags ?? flagsSet))
        return null;
      return choice(
        { ...each.test, comparison: comparison ?? "unknown" },
        rewrite(each.a, rule),
        rewrite(each.b, rule),
      );
    };
    const changesValues = !written.isEmpty || stores.length > 0;
    if (changesValues || answersTest) path.term = rewrite(term, rule);
    if (changesValues) path.facts = facts.map((fact) => rewriteComparison(fact, rule));
    if (comparison && path.facts.length < MOST_FACTS) {
      path.facts = [...path.facts, ...answered.map(({ relation }) => factOf(comparison, relation))];
    }
    if (answered.length > 0) path.questions = questions.filter((each) => !answered.includes(each));
    path.facts = path.facts.some(isTooHeavy) ? path.facts.filter((fact) => !isTooHeavy(fact)) : path.facts;
    return path.term !== term || path.facts !== facts;
  }

  /** Records the path's outcome if it can be told just before this instruction. */
  private settle(path: Path, address: number): boolean {
    const { data, code, isa } = this.image;
    // A pointer that is simply kept on the stack is not worth a search.
    const constantOf = (term: Term) =>
      term === path.term && term.kind === "load" ? null : this.constants.before(address, term);
    const readConstant = (at: number, size: number) =>
      data.isReadOnly(at) ? data.read(at, size, false) : null;
    const bound = () => new Bounder({ constantOf, readConstant }, path.facts, !path.form).of(path.term);

    if (!path.form && path.term.kind === "choice") {
      for (const term of [path.term.a, path.term.b]) {
        const half = { ...path, term };
        if (!this.settle(half, address)) this.walk(half, this.history.previous(address), address);
      }
      return true;
    }
    if (!path.form) {
      const found =
        tableFormOf(path.term, constantOf, this.isMapped, isa.addressSize) ??
        this.formFromBase(path.term, constantOf);
      if (found) [path.form, path.term] = found;
    }
    if (path.form) {
      const offsets = bound();
      if (offsets.isChecked && countOf(offsets) <= LONGEST_TABLE)
        return this.record({ kind: "table", form: path.form, offsets });
      if (!path.looseBounds || countOf(offsets) < countOf(path.looseBounds)) path.looseBounds = offsets;
    } else if (!path.term.hasLoad && code.isCode(separate(path.term, constantOf)[0])) {
      const addresses = bound();
      if (countOf(addresses) <= MOST_COMPUTED_TARGETS) {
        if (addresses.isChecked) return this.record({ kind: "addresses", addresses });
        path.looseBounds = addresses;
      }
    }
    const isStuck =
      path.term.weight > HEAVIEST_TERM ||
      (path.term.registers.isEmpty &&
        !path.term.hasLoad &&
        !path.term.hasPendingTest &&
        path.facts.length === 0);
    const isChasingPointers =
      !path.form &&
      path.term.kind === "load" &&
      splitLoadBase(path.term).kind === "load" &&
      !this.isStackSlot(splitLoadBase(path.term));
    if (isStuck || isChasingPointers) this.giveUp(path);
    return isStuck || isChasingPointers;
  }

  private readonly isMapped = (address: number): boolean =>
    Number.isSafeInteger(address) && this.image.symtab.segmentAt(address) !== null && address >= LOWEST_TABLE;

  /**
   * In `x + [x + distance + index]`, x can only be the file's base for tables. That often cannot be traced, since
   * it was parked on the stack far above.
   */
  private formFromBase(term: Term, constantOf: ConstantOf): [TableForm, Term] | null {
    const { idioms, isa, data } = this.image;
    const base = idioms?.tableBase ?? null;
    const [varying] = splitOffset(term);
    if (base === null || varying.kind !== "sum") return null;
    for (const holder of [varying.a, varying.b]) {
      if ((holder.kind !== "register" && !this.isStackSlot(holder)) || constantOf(holder) !== null) continue;
      const assuming = (addend: Term) => (addend.equals(holder) ? base : constantOf(addend));
      const found = tableFormOf(term, assuming, this.isMapped, isa.addressSize);
      if (found && found[0].table !== base && data.isReadOnly(found[0].table)) return found;
    }
    return null;
  }

  private isStackSlot(term: Term): boolean {
    const { stackPointer, framePointer } = this.image.isa.registers;
    const base = term.kind === "load" ? splitLoadBase(term) : null;
    return base?.kind === "register" && (base.n === stackPointer || base.n === framePointer);
  }

  private giveUp({ term, form, looseBounds }: Path): void {
    if (form && looseBounds) this.record({ kind: "table", form, offsets: looseBounds });
    else if (looseBounds) this.record({ kind: "addresses", addresses: looseBounds });
    else this.record({ kind: this.isPointer(term) ? "pointer" : "unknown" });
  }

  /** glibc scrambles function pointers, which leaves an opaque value, and its loader adds a base to an offset. */
  private isPointer(term: Term): boolean {
    if (term.kind === "sum")
      return term.b.kind !== "constant" && this.isPointer(term.a) && this.isPointer(term.b);
    return term.kind === "load" ? term.n === this.image.isa.addressSize : term.weight === 1;
  }

  private record(outcome: Outcome): true {
    this.outcomes.push(outcome);
    return true;
  }
}

const isTooHeavy = ({ left, right }: Fact): boolean => left.weight + right.weight > HEAVIEST_TERM;

/** What a load's address is, less any constant offset. */
const splitLoadBase = (load: Term): Term => splitOffset(load.a)[0];
