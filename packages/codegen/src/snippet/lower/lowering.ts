import { builtin, type Type } from "@bpatch/symtab";
import type { Linkage } from "../../emit/index.js";
import { isPlace } from "../build.js";
import { SnippetError } from "../error.js";
import type { Address } from "../ir/steps.js";
import { StepWriter } from "../ir/writer.js";
import type { Runtime, Site } from "../site.js";
import type { Expr, ExprOf } from "../tree.js";
import { bytesOfSize, categoryOf, choiceType, decayed, untypedAddress } from "../typing.js";
import { lowerAssignment, lowerAtomicAdd, lowerCompareAndSwap } from "./assignments.js";
import { lowerCall } from "./calls.js";
import { locate } from "./locate.js";
import type { Machine } from "./machine.js";
import { NO_VALUE, Numbers, type Value } from "./numbers.js";
import { type Place, Places } from "./places.js";
import { lowerInstruction } from "./rerun.js";
import { Threads } from "./threads.js";

const siteValueNames = {
  parameter: "a parameter",
  result: "a result",
  "return-address": "the return address",
  "dynamic-target": "a dynamic target",
  "effective-address": "an effective address",
  "bytes-accessed": "a count of bytes accessed",
  "machine-condition": "a machine condition",
};

const isSiteValue = (expr: Expr): expr is ExprOf<keyof typeof siteValueNames> => expr.kind in siteValueNames;

/** Turns trees into steps for one site, or for one-time code, which has none. Types are settled here. */
export class Lowering {
  readonly out: StepWriter;
  readonly numbers: Numbers;
  readonly places: Places;
  readonly threads: Threads;
  /** Whether the snippet at hand is skipped inside another's call. */
  isGuarded = false;
  private resolved?: Map<Expr, Expr>;
  private locals?: Map<Expr, Address>;
  private labels?: Map<Expr, { readonly label: number; uses: number }>;

  constructor(
    readonly machine: Machine,
    readonly runtime: Runtime,
    readonly site: Site | undefined,
    /** The program's flags are live, so code that leaves them alone is the faster. */
    readonly sparesFlags = false,
    linkage?: Linkage,
  ) {
    this.out = new StepWriter(machine.model.pointerSize, linkage);
    this.numbers = new Numbers(this.out, machine.model);
    this.places = new Places(this.out, this.numbers);
    this.threads = new Threads(this.out, machine, runtime);
  }

  /** Lowers one whole snippet with `work`, which by default discards its value. */
  snippet(root: Expr, work = () => this.effect(root)): void {
    const calls = this.survey(root);
    this.isGuarded = calls && this.site !== undefined && !this.runtime.switches.recursive;
    if (!this.isGuarded) return work();
    const skipped = this.out.label();
    this.threads.skipIfNested(skipped);
    work();
    this.out.bind(skipped);
  }

  expectSite(what: string): Site {
    if (this.site) return this.site;
    throw new SnippetError("invalid", `${what} has no meaning in one-time code, which runs at no point`);
  }

  /** What an expression that depends on the site stands for at this one. */
  resolve(expr: Expr): Expr {
    if (expr.kind !== "deferred" && !isSiteValue(expr)) return expr;
    let known = this.resolved?.get(expr);
    if (!known) {
      known = this.resolve(
        expr.kind === "deferred"
          ? expr.resolve(this.site)
          : this.machine.siteValue(expr, expr.type, this.expectSite(siteValueNames[expr.kind])),
      );
      (this.resolved ??= new Map()).set(expr, known);
    }
    return known;
  }

  addressOfLocal(local: Expr): Address {
    const address = this.locals?.get(local) ?? this.out.local(this.numbers.sizeOf(local.type));
    (this.locals ??= new Map()).set(local, address);
    return address;
  }

  place(expr: Expr, hint?: Type): Place {
    return locate(this, this.resolve(expr), hint && categoryOf(hint) !== "unknown" ? hint : undefined);
  }

  value(given: Expr, hint?: Type): Value {
    const { out, numbers, threads } = this;
    const expr = this.resolve(given);
    if (isPlace(expr)) return this.places.read(this.place(expr, hint));
    const [first, second] = expr.operands;
    switch (expr.kind) {
      case "constant": {
        const { operand, type } = numbers.constant(expr.value, expr.type);
        // An `unsigned` is as wide as a 32-bit address, but is not how one is given.
        const mayBeAddress =
          typeof operand === "bigint" && categoryOf(type) !== "float" && type !== builtin.unsignedInt;
        const value = { operand: mayBeAddress ? out.word(operand) : operand, type };
        return expr.keepsType ? numbers.convert(value, expr.type) : value;
      }
      case "data":
        return { operand: out.word(this.runtime.constant(expr.bytes)), type: expr.type };
      case "original-address":
        return { operand: out.word(this.expectSite("the original address").address), type: expr.type };
      case "actual-address":
        return { operand: out.compute({ kind: "own-address" }), type: expr.type };
      case "code-address":
        return {
          operand: out.compute({ kind: "code-address" }, [this.value(first).operand]),
          type: expr.type,
        };
      case "thread-pointer":
        return { operand: threads.pointer(), type: expr.type };
      case "thread-id":
        return { operand: threads.id(), type: expr.type };
      case "ticks":
        return { operand: out.compute({ kind: "ticks" }), type: expr.type };
      case "bits": {
        const { operand, type } = this.value(first);
        numbers.formatOf(type);
        expr.noteType(type);
        return { operand, type: expr.type };
      }
      case "thread-index":
        return { operand: threads.index(), type: expr.type };
      case "arithmetic":
        return numbers.arithmetic(expr.operator, this.value(first), this.value(second));
      case "negate":
        return numbers.negate(this.value(first));
      case "complement":
        return numbers.arithmetic("^", this.value(first), { operand: -1n, type: builtin.int });
      case "comparison":
      case "and":
      case "or":
      case "not":
        return { operand: out.truthOf((isFalse) => this.branch(expr, false, isFalse)), type: builtin.bool };
      case "cast":
        if (categoryOf(expr.type) !== "void") return numbers.convert(this.value(first, expr.type), expr.type);
        this.effect(first);
        return NO_VALUE;
      case "address":
        return this.addressOf(first);
      case "assign":
        return lowerAssignment(this, expr, true);
      case "atomic-add":
        return lowerAtomicAdd(this, expr, true);
      case "compare-and-swap":
        return lowerCompareAndSwap(this, expr);
      case "call":
        return lowerCall(this, expr);
      case "system-call": {
        const args = expr.operands.map((operand) => this.value(operand).operand);
        return { operand: threads.systemCall(expr.name, ...args), type: expr.type };
      }
      case "choose":
        return this.choose(expr);
      case "sequence": {
        const items = itemsOf(expr);
        const last = items.pop();
        for (const item of items) this.effect(item);
        return last ? this.valueIfAny(last) : NO_VALUE;
      }
      default:
        this.statement(expr);
        return NO_VALUE;
    }
  }

  private valueIfAny(expr: Expr): Value {
    if (categoryOf(this.resolve(expr).type) !== "aggregate") return this.value(expr);
    this.effect(expr);
    return NO_VALUE;
  }

  effect(given: Expr): void {
    const expr = this.resolve(given);
    if (expr.kind === "assign") lowerAssignment(this, expr, false);
    else if (expr.kind === "atomic-add") lowerAtomicAdd(this, expr, false);
    else if (expr.kind === "sequence") for (const item of itemsOf(expr)) this.effect(item);
    else if (isPlace(expr)) this.place(expr);
    else this.value(expr);
  }

  /** Goes to `label` if the condition gives `when`. */
  private branch(given: Expr, when: boolean, label: number): void {
    const expr = this.resolve(given);
    const [left, right] = expr.operands;
    if (expr.kind === "not") return this.branch(left, !when, label);
    if (expr.kind === "comparison") {
      return this.numbers.compare(expr.operator, this.value(left), this.value(right), when, label);
    }
    if (expr.kind !== "and" && expr.kind !== "or")
      return this.numbers.branchOn(this.value(expr), when, label);
    const decisive = expr.kind === "or";
    const decided = decisive === when ? label : this.out.label();
    this.branch(left, decisive, decided);
    this.branch(right, when, label);
    if (decided !== label) this.out.bind(decided);
  }

  private statement(expr: Expr): void {
    const { out } = this;
    const [test, body, otherwise] = expr.operands;
    switch (expr.kind) {
      case "if": {
        const isFalse = out.label();
        const done = otherwise ? out.label() : isFalse;
        this.branch(test, false, isFalse);
        this.effect(body);
        if (otherwise) {
          out.jump(done);
          out.bind(isFalse);
          this.effect(otherwise);
        }
        return out.bind(done);
      }
      case "while": {
        const [again, done] = [out.label(), out.label()];
        out.bind(again);
        this.branch(test, false, done);
        this.effect(body);
        out.jump(again);
        return out.bind(done);
      }
      case "nothing": {
        const label = this.labels?.get(expr)?.label;
        return label === undefined ? undefined : out.add({ kind: "label", label, isGotoTarget: true });
      }
      case "fence":
        return out.add({ kind: "fence" });
      case "goto":
        return out.jump(this.labelFor(expr.label).label);
      case "jump": {
        const { position, instruction } = this.expectSite("a jump to a function");
        const exit = position === "exit" ? instruction : undefined;
        if (position === "entry" || position === "exit")
          return out.add({ kind: "leave", target: expr.callee.address, exit });
        const reason = "elsewhere, the function's frame is in the way";
        throw new SnippetError(
          "invalid",
          `a jump to ${expr.callee.name} must be at an entry or an exit: ${reason}`,
        );
      }
      case "doorbell": {
        const values = expr.operands.map((operand) => this.value(operand));
        const operands = values.map(({ operand }) => operand);
        return this.threads.ringDoorbell(expr.id(this.site, values.at(0)?.type ?? builtin.void), operands);
      }
      case "instruction":
        return lowerInstruction(this, expr);
      default:
        throw new SnippetError("unsupported", `a snippet of kind ${expr.kind} cannot be compiled`);
    }
  }

  private addressOf(given: Expr): Value {
    const expr = this.resolve(given);
    // A variable of unknown type has an address whatever its size.
    const place = this.place(
      expr,
      expr.kind === "variable" && expr.size ? bytesOfSize(expr.size) : undefined,
    );
    const { operand, type } = this.places.pointerTo(place);
    return { operand, type: categoryOf(expr.type) === "unknown" ? untypedAddress : type };
  }

  private choose({ operands: [test, then, otherwise] }: Expr): Value {
    const type = choiceType(this.typeOf(then), this.typeOf(otherwise), this.machine.model);
    const arm = (expr: Expr) => () => this.numbers.convert(this.value(expr), type).operand;
    const operand = this.out.select(
      (isFalse) => this.branch(test, false, isFalse),
      arm(then),
      arm(otherwise),
    );
    return { operand, type };
  }

  /** The type that a value has at this site, which for some only lowering can tell. */
  private typeOf(expr: Expr): Type {
    if (categoryOf(expr.type) !== "unknown") return decayed(expr.type);
    const written = this.out.steps.length;
    const { type } = this.value(expr);
    this.out.steps.length = written;
    return type;
  }

  private labelFor(target: Expr) {
    const entry = this.labels?.get(target) ?? { label: this.out.label(), uses: 0 };
    (this.labels ??= new Map()).set(target, entry);
    return entry;
  }

  /** Makes the labels of a snippet's gotos, and says whether it calls a function. */
  private survey(root: Expr): boolean {
    this.labels = undefined;
    if (root.isPure) return false;
    const marks: Expr[] = [];
    let calls = false;
    for (const pending = [root]; pending.length > 0;) {
      const given = pending.pop() ?? root;
      const expr = given.kind === "deferred" ? this.resolve(given) : given;
      if (expr.kind === "call") calls = true;
      else if (expr.kind === "goto") this.labelFor(expr.label);
      else if (expr.kind === "nothing") marks.push(expr);
      for (const operand of expr.operands) if (!operand.isPure) pending.push(operand);
    }
    this.checkLabels(marks);
    return calls;
  }

  private checkLabels(marks: readonly Expr[]): void {
    if (!this.labels) return;
    for (const mark of marks) if (this.labels.has(mark)) this.labelFor(mark).uses++;
    for (const { uses } of this.labels.values()) {
      if (uses === 1) continue;
      throw new SnippetError(
        "invalid",
        `the label of a goto must be in the same snippet once, not ${uses} times`,
      );
    }
  }
}

/** The items of a sequence, with those of the sequences in it spliced in. */
function itemsOf(sequence: Expr): Expr[] {
  const items: Expr[] = [];
  const pending = [sequence];
  for (let expr = pending.pop(); expr; expr = pending.pop()) {
    if (expr.kind !== "sequence") items.push(expr);
    else for (let at = expr.operands.length - 1; at >= 0; at--) pending.push(expr.operands[at]);
  }
  return items;
}
