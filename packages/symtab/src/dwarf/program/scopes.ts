import { At, Tag } from "../format/constants.js";
import type { Entry } from "../format/entry.js";
import { type Span, spansOf } from "../format/lists.js";
import type { AddressRange, DebugScope, InlinedCall, SourcePosition } from "../model.js";
import { covers, publishRanges } from "./context.js";
import type { SourceFunction } from "./function.js";
import { qualifiedNameOf } from "./names.js";
import { parametersIn } from "./types.js";
import { SourceVariable } from "./variable.js";

const MAX_NESTING = 1024;

/** A function's outermost scope, a block, or an inlined call. */
export class Scope implements DebugScope {
  readonly spans: readonly Span[];
  private knownDeclared?: SourceVariable[];
  private knownInner?: Scope[];

  constructor(
    readonly source: Entry,
    readonly container: SourceFunction,
    private readonly outer?: Scope,
    private readonly depth = 0,
  ) {
    if (depth > MAX_NESTING) source.fail(`scopes nest more than ${MAX_NESTING} deep`);
    const hasCode = source.has(At.lowPc) || source.has(At.ranges);
    this.spans = hasCode ? container.unit.context.spansOf(source) : (outer?.spans ?? []);
  }

  get ranges(): readonly AddressRange[] {
    return publishRanges(this.spans);
  }

  get parameters(): SourceVariable[] {
    return this.declared.filter(({ entry }) => entry.tag === Tag.parameter && !isResult(entry));
  }

  get variables(): SourceVariable[] {
    const own = this.declared.filter(({ entry }) => entry.tag !== Tag.parameter || isResult(entry));
    return [...own, ...this.inner.flatMap((scope) => (scope instanceof Inlined ? [] : scope.variables))];
  }

  /** What it declares itself. An instance may leave out what was optimised out, so its origin fills that in. */
  get declared(): SourceVariable[] {
    if (this.knownDeclared) return this.knownDeclared;
    const own = declarationsIn(this.source);
    const origin = this.source.reference(At.abstractOrigin);
    const instances = new Map(own.map((entry) => [entry.reference(At.abstractOrigin), entry]));
    const merged = new Set([
      ...(origin ? declarationsIn(origin) : []).map((entry) => instances.get(entry) ?? entry),
      ...own,
    ]);
    const { container } = this;
    return (this.knownDeclared = [...merged].map(
      (entry) => new SourceVariable(entry, container.unit, container, this.reach),
    ));
  }

  get inner(): Scope[] {
    return (this.knownInner ??= this.source
      .childrenTagged(Tag.block, Tag.inlined)
      .map(
        (entry) =>
          new (entry.tag === Tag.inlined ? Inlined : Scope)(entry, this.container, this, this.depth + 1),
      ));
  }

  /** The scopes that hold an address, innermost first, ending with this one. */
  chainAt(address: number): Scope[] {
    return [
      ...this.inner
        .filter((scope) => covers(scope.reach, address))
        .reverse()
        .flatMap((scope) => scope.chainAt(address)),
      this,
    ];
  }

  allInlined(): Inlined[] {
    return this.inner.flatMap((scope) =>
      scope instanceof Inlined ? [scope, ...scope.allInlined()] : scope.allInlined(),
    );
  }

  /** Where its names can be used. */
  protected get reach(): readonly Span[] {
    return this.spans;
  }
}

export class Inlined extends Scope implements InlinedCall {
  get name(): string {
    return this.source.name ?? "";
  }

  get qualifiedName(): string {
    return qualifiedNameOf(this.source) ?? "";
  }

  get entry(): bigint {
    return BigInt(this.entryAddress);
  }

  get callSite(): SourcePosition | null {
    return this.container.unit.context.positionOf(this.source, "call");
  }

  /** gcc marks where a copy starts even if its first instruction has been scheduled later. */
  protected override get reach(): readonly Span[] {
    return [...this.spans, { start: this.entryAddress, end: this.entryAddress + 1 }];
  }

  private get entryAddress(): number {
    const { source } = this;
    const marked = source.address(At.entryPc);
    if (marked !== undefined && Number.isSafeInteger(marked)) return marked;
    const first =
      this.spans.at(0)?.start ?? spansOf(source).find(({ start }) => Number.isSafeInteger(start))?.start;
    return (first ?? 0) + (marked === undefined ? (source.number(At.entryPc) ?? 0) : 0);
  }
}

/** Go lists a function's results among its parameters. */
export const isResult = (entry: Entry): boolean =>
  entry.tag === Tag.parameter && entry.holderOf(At.variableParameter).flag(At.variableParameter);

function declarationsIn(scope: Entry): Entry[] {
  const members = scope
    .childrenTagged(Tag.commonBlock)
    .flatMap((block) => [block, ...block.childrenTagged(Tag.variable)]);
  const locals = scope.childrenTagged(Tag.variable, Tag.constant).filter((entry) => entry.name !== undefined);
  return [...parametersIn(scope), ...locals, ...members];
}
