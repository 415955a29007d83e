import { wasm } from "@bpatch/instruction";
import { FormatError, type WasmFunction, type WasmModule } from "@bpatch/symtab";

/** A `block`, `loop`, `if`, `try` or `try_table`, or the function itself. Places are indexes of operations. */
interface Construct {
  readonly opening: wasm.Operation | null;
  readonly parent: Construct | null;
  /** Where a branch to it leads: a loop's start, and the `end` of any other. */
  label: number;
  /** Its `else`, or its `catch` and `catch_all` clauses. */
  readonly arms: number[];
  /** What its `try_table` clauses branch to. */
  readonly catchers: Construct[];
  catchesAll: boolean;
  /** The construct that a `delegate` hands exceptions to. */
  delegate?: Construct;
}

/**
 * A function's instructions, with its nested constructs resolved to places.
 *
 * `loop`, `else`, `catch` and `end` are labels: a branch leads to one of them. Running on into an `else` or a
 * `catch` leads to the `end` of its construct.
 */
export class WasmBody {
  readonly operations: wasm.Operation[] = [];
  /** For an operation that branches, the constructs that its labels name. For an arm or an `if`, its own. */
  private readonly named = new Map<number, Construct[]>();
  /** For each operation that may throw, the innermost construct around it. */
  private readonly guards = new Map<number, Construct>();
  private readonly open: Construct[] = [];

  /** Throws a `FormatError` if the body is damaged, or uses an extension that is not supported. */
  constructor(
    private readonly module: WasmModule,
    readonly fn: WasmFunction,
  ) {
    const { runs, end } = module.localsOf(fn);
    const localCount = runs.reduce((sum, { count }) => sum + count, 0);
    const reader = new wasm.OperationReader(module.code, end, fn.address + fn.size);
    this.enter(null);
    try {
      while (this.open.length > 0) {
        const operation = reader.next();
        this.checkIndexes(operation, localCount);
        this.follow(operation, this.operations.push(operation) - 1);
      }
    } catch (error) {
      throw error instanceof wasm.DecodeError ? this.damage(error.offset, error.message) : error;
    }
    if (!reader.atEnd) throw this.damage(reader.position, "code follows the function's end");
  }

  /** Where each of an operation's labels leads, in their order. An `if` has one: where it goes for zero. */
  destinations(at: number): number[] {
    const isIf = this.operations[at].opcode.name === "if";
    return (this.named.get(at) ?? []).map(({ label, arms }) => (isIf ? (arms.at(0) ?? label) : label));
  }

  /** Where control goes if it runs on from the operation before this one. */
  arrivalAt(at: number): number {
    const { isLabel } = this.operations[at].opcode;
    return (isLabel ? this.named.get(at)?.[0].label : undefined) ?? at;
  }

  /** Where an exception from an operation may be caught, each once. */
  handlers(at: number): number[] {
    const found = new Set<number>();
    for (let construct = this.guards.get(at) ?? null; construct;) {
      const { opening, arms, catchers, catchesAll, delegate, parent }: Construct = construct;
      const isInArm = opening?.opcode.name === "try" && at > arms[0];
      if (!isInArm) {
        if (opening?.opcode.name === "try") for (const arm of arms) found.add(arm);
        for (const { label } of catchers) found.add(label);
        if (catchesAll) break;
      }
      construct = delegate ?? parent;
    }
    return [...found];
  }

  private enter(opening: wasm.Operation | null, label = -1, catchers: Construct[] = [], catchesAll = false) {
    const construct = { opening, parent: this.open.at(-1) ?? null, label, arms: [], catchers, catchesAll };
    this.open.push(construct);
    return construct;
  }

  private follow(operation: wasm.Operation, at: number): void {
    const { opcode, values, start } = operation;
    const current = this.open[this.open.length - 1];
    const outward = (depth: number) => {
      if (depth >= this.open.length) throw this.damage(start, `there is no label ${depth}`);
      return this.open[this.open.length - 1 - depth];
    };
    const expectIn = (name: string, hasRoom: boolean) => {
      if (current.opening?.opcode.name !== name || !hasRoom)
        throw this.damage(start, `${opcode.name} is out of place`);
    };
    switch (opcode.name) {
      case "block":
      case "try":
      case "loop":
        return void this.enter(operation, opcode.name === "loop" ? at : -1);
      case "if":
        return void this.named.set(at, [this.enter(operation)]);
      case "try_table": {
        const column = (which: number) => values.filter((_, index) => index > 0 && index % 3 === which);
        return void this.enter(operation, -1, column(0).map(outward), column(2).includes(-1));
      }
      case "else":
      case "catch":
      case "catch_all":
        if (opcode.name === "else") expectIn("if", current.arms.length === 0);
        else expectIn("try", !current.catchesAll);
        current.arms.push(at);
        current.catchesAll = opcode.name === "catch_all";
        return void this.named.set(at, [current]);
      case "delegate":
      case "end":
        if (opcode.name === "delegate") expectIn("try", current.arms.length === 0);
        if (current.label < 0) current.label = at;
        this.open.pop();
        if (opcode.name === "delegate") current.delegate = outward(values[0]);
        return;
      case "br":
      case "br_if":
      case "br_table":
        return void this.named.set(at, values.map(outward));
      case "call":
      case "call_indirect":
      case "throw":
      case "rethrow":
      case "throw_ref":
        return void this.guards.set(at, current);
    }
  }

  private checkIndexes({ opcode, values, start }: wasm.Operation, localCount: number): void {
    const { functions, globals, signatures } = this.module;
    const { immediates, flow } = opcode;
    const check = (what: string, count: number) => {
      if (values[0] >= count) throw this.damage(start, `there is no ${what} ${values[0]}`);
    };
    if (immediates === "local") check("local", localCount);
    else if (immediates === "global") check("global", globals.length);
    else if (immediates === "function") check("function", functions.length);
    else if (immediates === "block-type" || (immediates === "two-indexes" && flow !== "next"))
      check("type", signatures.length);
  }

  private damage(offset: number, problem: string): FormatError {
    return new FormatError(
      { file: this.module.name, structure: `code of ${this.fn.names[0]}` },
      offset,
      problem,
    );
  }
}
