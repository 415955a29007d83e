import type { TargetSet, Transfer } from "../flow/draft.js";
import type { Explorer, FlowContext } from "../flow/explorer.js";
import { Ending } from "../flow/model.js";
import { hasSorted, sortedSet } from "../image/sorted.js";
import { Constants } from "./constants.js";
import { History } from "./history.js";
import { type TakenLabels, takenLabels } from "./labels.js";
import { type Resolution, TableReader } from "./tables.js";
import { type Outcome, Trace } from "./trace.js";

const WHOLE_TABLE = { least: 0, most: Infinity, step: 1, isChecked: false };

/**
 * Decides what each of one function's indirect jumps is: a jump through a table, a computed goto, a tail call,
 * or unresolved. A decision is made on the code known so far, and is made again once there is more.
 */
export class JumpResolver {
  readonly history: History;
  /** Each with the number of blocks that were known when it was last looked at. */
  private readonly jumps = new Map<Transfer, number>();
  private readonly tables: TableReader;
  private readonly unions = new Map<TargetSet, Map<TargetSet, TargetSet>>();
  private constants: readonly [trusting: Constants, doubting: Constants];
  private taken: TakenLabels | undefined;
  private labelSet: TargetSet | undefined;

  constructor(
    private readonly context: FlowContext,
    private readonly explorer: Explorer,
  ) {
    this.history = new History(explorer.draft, context.image);
    this.tables = new TableReader(context.image, explorer.draft);
    this.constants = this.freshConstants();
  }

  /** The jumps that were taken for tail calls through a pointer. */
  get pointerTailCalls(): Transfer[] {
    return [...this.jumps.keys()].filter(({ ending }) => ending === Ending["tail-call"]);
  }

  /** The jumps that have a target of which no comparison made sure. */
  get uncheckedJumps(): Transfer[] {
    return [...this.jumps.keys()].filter(({ cases }) => cases?.isChecked === false);
  }

  /** Whether a jump that was taken on trust could be what leads to code that is otherwise unexplained. */
  mayExplain({ cases }: Transfer, strays: readonly number[]): boolean {
    return strays.length > 0 && (!cases || this.tables.mayAlsoReach(cases, strays));
  }

  get hasUnresolved(): boolean {
    return this.explorer.draft.transfers.some(({ ending }) => ending === Ending["unresolved-jump"]);
  }

  resolve(jump: Transfer): void {
    const callee = this.context.callees.of(jump.address);
    const { target, slot } = callee;
    if (
      slot !== null ||
      this.context.image.idioms?.veneerTarget?.(this.explorer.draft.entry) ||
      (target !== null &&
        this.context.image.chart.isStart(target) &&
        target !== this.explorer.draft.entry &&
        !this.tables.ownExtentAt(target))
    ) {
      jump.ending = Ending["tail-call"];
    } else this.decide(jump);
  }

  /** Looks again at each jump that new paths may lead to. True if that found more targets. */
  review(): boolean {
    const { leaders } = this.explorer.draft;
    this.history.forgetStretches();
    this.constants = this.freshConstants();
    let hasGrown = false;
    for (const [jump, blocksThen] of this.jumps) {
      const before = jump.cases;
      if (blocksThen !== leaders.length || before) this.decide(jump);
      if (jump.cases && jump.cases !== before) hasGrown = true;
    }
    return hasGrown;
  }

  /** Gives up on a jump for good. What was found through it stays in the graph. */
  abandon(jump: Transfer): void {
    jump.ending = Ending["unresolved-jump"];
    jump.cases = null;
    this.jumps.delete(jump);
  }

  /** Makes a block start at each label whose address is taken. */
  reachLabels(): void {
    for (const label of this.labels.labels) {
      this.explorer.draft.labels.add(label);
      this.explorer.reach(label);
    }
  }

  private get labels(): TakenLabels {
    return (this.taken ??= takenLabels(this.context.image, this.explorer.draft, this.tables));
  }

  private decide(jump: Transfer): void {
    const { explorer } = this;
    this.jumps.set(jump, explorer.draft.leaders.length);
    let found = this.trace(jump, this.constants[0]);
    if (found === "unknown") found = this.trace(jump, this.constants[1]);
    if (found === "unknown" || (found === "pointer" && jump.cases)) return this.abandon(jump);
    if (found === "pointer") {
      jump.ending = Ending["tail-call"];
      return;
    }
    const cases = jump.cases ? this.merge(jump.cases, found) : found;
    if (cases === jump.cases) return;
    jump.ending = Ending["jump-table"];
    jump.cases = cases;
    if (this.history.jumpsThrough(cases).length === 0)
      for (const target of cases.targets) explorer.reach(target);
    this.history.addTable(jump, cases);
  }

  private trace(jump: Transfer, constants: Constants): Resolution {
    let all: TargetSet | undefined;
    let hasPointer = false;
    for (const outcome of new Trace(this.context.image, this.history, constants).from(jump.address)) {
      const found = this.read(outcome);
      if (found === "unknown") return found;
      if (found === "pointer") hasPointer = true;
      else all = all ? this.merge(all, found) : found;
    }
    if (!hasPointer) return all ?? "unknown";

    const { labels, hasArithmetic } = this.labels;
    if (labels.length === 0) return all ? "unknown" : "pointer";
    if (hasArithmetic) return "unknown";
    if (!this.labelSet) {
      this.labelSet = { targets: sortedSet(labels), table: null, mayLeave: true, isChecked: false };
      this.reachLabels();
    }
    return all ? this.merge(this.labelSet, all) : this.labelSet;
  }

  private read(outcome: Outcome): Resolution {
    if (outcome.kind === "table") {
      // A path that cannot really be taken may index beyond the table. Its whole length then stands in.
      const found = this.tables.read(outcome.form, outcome.offsets);
      return found === "unknown" ? this.tables.read(outcome.form, WHOLE_TABLE) : found;
    }
    return outcome.kind === "addresses" ? this.tables.computed(outcome.addresses) : outcome.kind;
  }

  private merge(earlier: TargetSet, later: TargetSet): TargetSet {
    if (earlier === later) return earlier;
    let known = this.unions.get(earlier);
    if (!known) this.unions.set(earlier, (known = new Map<TargetSet, TargetSet>()));
    let merged = known.get(later);
    if (!merged) known.set(later, (merged = unionOf(earlier, later)));
    return merged;
  }

  private freshConstants(): readonly [Constants, Constants] {
    const { image } = this.context;
    return [new Constants(image, this.history, false), new Constants(image, this.history, true)];
  }
}

function includes(outer: TargetSet, inner: TargetSet): boolean {
  return (
    (outer.mayLeave || !inner.mayLeave) && inner.targets.every((target) => hasSorted(outer.targets, target))
  );
}

function unionOf(a: TargetSet, b: TargetSet): TargetSet {
  if (includes(a, b)) return a;
  if (includes(b, a)) return b;
  const isOneTable = a.table && b.table && a.table.start <= b.table.end && b.table.start <= a.table.end;
  return {
    targets: sortedSet([...a.targets, ...b.targets]),
    table: isOneTable
      ? { start: Math.min(a.table.start, b.table.start), end: Math.max(a.table.end, b.table.end) }
      : null,
    mayLeave: a.mayLeave || b.mayLeave,
    isChecked: a.isChecked && b.isChecked,
  };
}
