import { StackHeights } from "../analysis/stack-heights.js";
import { compact, holds } from "../image/addresses.js";
import type { Extent } from "../image/chart.js";
import type { Image } from "../image/image.js";
import { JumpResolver } from "../jumps/resolver.js";
import { Callees } from "./callees.js";
import { Draft } from "./draft.js";
import { Explorer, type FlowContext, type InferredEntries } from "./explorer.js";
import type { FlowGraph, InstructionSource } from "./flow-graph.js";
import { Marks } from "./marks.js";
import { Ending } from "./model.js";
import { Packer } from "./packer.js";
import { Returning } from "./returning.js";
import { poolsRunInto, rejoins, strayStarts, unexplainedCode } from "./strays.js";

/** Makes flow graphs. Each depends only on the file, and not on which others have been made. */
export class GraphBuilder implements FlowContext {
  readonly callees: Callees;
  readonly returning: Returning;
  readonly packer: Packer;
  private readonly marks = new Marks();

  constructor(readonly image: Image) {
    this.callees = new Callees(image);
    this.returning = new Returning(image, this.callees);
    this.packer = new Packer({
      decode: (address) => image.code.decode(address),
      lengthAt: (address) => image.code.scan(address).length,
      describeCall: (address) => this.describeCall(address),
    });
  }

  /** `inferred` stands in for the file's tables when `home` is a gap. */
  build(entry: number, home: Extent, inferred: InferredEntries | null): FlowGraph {
    const draft = new Draft(entry, home, this.marks);
    const graph = new Construction(this, new Explorer(this, draft, inferred)).finish();
    const pools = poolsRunInto(this.image, draft);
    if (pools.length === 0) return graph;
    return new Construction(
      this,
      new Explorer(this, new Draft(entry, home, this.marks, pools), inferred),
    ).finish();
  }

  private describeCall(address: number): ReturnType<InstructionSource["describeCall"]> {
    const { image } = this;
    const { flow } = image.code.scan(address);
    const callee = this.callees.of(address);
    const site = {
      ...callee,
      target: callee.target === null ? null : image.outerEntry(callee.target),
      isIndirect: flow === "indirect-call" || flow === "indirect-jump",
      returns: this.returning.ofCallee(callee),
    };
    const helper =
      flow === "jump" && callee.target !== null
        ? image.idioms?.helperAt?.(callee.target)
        : image.helperCalledAt(address);
    if (!helper) return site;
    return helper.readsPc ? { ...site, isHelper: true, readsPc: true } : { ...site, isHelper: true };
  }
}

/** The making of one graph. */
class Construction {
  private readonly image: Image;
  private readonly draft: Draft;
  private resolver: JumpResolver | undefined;
  private referencesSeen = 0;

  constructor(
    private readonly builder: GraphBuilder,
    private readonly explorer: Explorer,
  ) {
    this.image = builder.image;
    this.draft = explorer.draft;
  }

  finish(): FlowGraph {
    const { explorer, draft } = this;
    explorer.reach(draft.entry);
    const resumption = this.image.symtab.goFunctions?.functionAt(draft.entry)?.deferReturn;
    if (resumption != null && holds(draft.home, Number(resumption))) {
      draft.landingPads.add(compact(resumption));
      explorer.reach(compact(resumption));
    }

    for (;;) {
      this.complete();
      if (this.resolver?.hasUnresolved) this.reachStrayCode(this.resolver);
      const graph = this.builder.packer.pack(draft);
      if (!this.settleDoubts(graph)) return graph;
    }
  }

  private explore(): void {
    const { explorer } = this;
    explorer.run();
    for (let jump = explorer.indirectJumps.pop(); jump; jump = explorer.indirectJumps.pop()) {
      (this.resolver ??= new JumpResolver(this.builder, explorer)).resolve(jump);
      explorer.run();
    }
  }

  private complete(): void {
    do this.explore();
    while (this.explorer.reachFaultHandlers() || this.reachTakenLabels() || this.resolver?.review());
  }

  /** Labels that the function hands to others, as for a non-local goto. True if there were new ones. */
  private reachTakenLabels(): boolean {
    const { draft, image } = this;
    const { references, labels } = draft;
    const before = labels.size;
    for (; this.referencesSeen < references.length; this.referencesSeen += 2) {
      const label = references[this.referencesSeen + 1];
      const extent = draft.extentAt(label);
      if (!extent || label === draft.entry || label === draft.home.start || labels.has(label)) continue;
      const isCode = draft.hasInstructionAt(label) || rejoins(image, draft, label, extent);
      if (!isCode || !image.takesLabel(references[this.referencesSeen], label)) continue;
      labels.add(label);
      this.explorer.reach(label);
    }
    return labels.size > before;
  }

  private reachStrayCode(resolver: JumpResolver): void {
    resolver.reachLabels();
    this.explore();
    for (const start of strayStarts(this.image, this.draft)) {
      this.explorer.reach(start);
      this.explore();
    }
    this.complete();
  }

  /** Checks what was assumed against the whole graph. True if the draft had to change. */
  private settleDoubts(graph: FlowGraph): boolean {
    const { image, explorer, resolver } = this;
    const doubtful = explorer.doubtfulTailCalls.splice(0);
    if (doubtful.length === 0 && !resolver) return false;
    const heights = new StackHeights(image, graph);

    // A tail call leaves the stack as it was at entry. Any other jump stays in the function.
    const jumps = doubtful.filter(
      ({ address, target }) => graph.blockAt(target) >= 0 || (heights.before(address) ?? Infinity) !== 0,
    );
    explorer.doubtfulTailCalls.push(...doubtful.filter((jump) => !jumps.includes(jump)));
    for (const jump of jumps) {
      jump.ending = Ending.jump;
      explorer.reach(jump.target);
      resolver?.history.addJump(jump);
    }
    if (!resolver || jumps.length > 0) return jumps.length > 0;

    // Code that nothing leads to must be where one of the jumps that we took on trust really goes.
    const { pointerTailCalls, uncheckedJumps } = resolver;
    if (pointerTailCalls.length + uncheckedJumps.length === 0) return false;
    const leavesFrame = (address: number) =>
      image.describedHeightAt(address) === 0 || heights.before(address) === 0;
    const mistaken = pointerTailCalls.filter(({ address }) => !leavesFrame(address));
    if (mistaken.length === 0 && !resolver.hasUnresolved) {
      const strays = unexplainedCode(image, this.draft, graph);
      mistaken.push(
        ...[...pointerTailCalls, ...uncheckedJumps].filter((jump) => resolver.mayExplain(jump, strays)),
      );
    }
    for (const jump of mistaken) resolver.abandon(jump);
    return mistaken.length > 0;
  }
}
