import { builtin, sizeOf, type Type, typeName } from "@bpatch/symtab";
import type { Instrumenter } from "../engine/index.js";
import { fail } from "../library/errors.js";
import { BPatch_variableExpr } from "../snippets/variable.js";
import type { BPatch_addressSpace } from "./bpatch-address-space.js";

const MALLOC_ALIGNMENT = 16;

/** One call of `malloc`. A forked child has the same one for its own copy of the memory. */
interface Block {
  readonly address: number;
  readonly size: number;
}

/** The memory that a mutator has asked for in one address space. */
export class Allocations {
  private readonly variables = new Map<Block, BPatch_variableExpr>();
  private static readonly blocks = new WeakMap<BPatch_variableExpr, Block>();

  constructor(
    private readonly space: BPatch_addressSpace,
    private readonly engine: Instrumenter,
  ) {}

  inherit(parent: Allocations): void {
    for (const [block, variable] of parent.variables)
      this.adopt(block, variable.expr.type, variable.getName());
  }

  allocate(what: number | Type, name: string): BPatch_variableExpr {
    const type = typeof what === "number" ? builtin.unknown : what;
    const size = typeof what === "number" ? what : sizeOf(type, this.space.model);
    if (size === undefined)
      fail("badArgument", `${typeName(type)} cannot be allocated: its size is not known`);
    this.engine.memory.checkUsable();
    const address = this.engine.heap.allocate(
      Math.max(size, 1),
      size >= MALLOC_ALIGNMENT ? MALLOC_ALIGNMENT : 8,
    );
    return this.adopt({ address, size }, type, name);
  }

  free(variable: BPatch_variableExpr): void {
    const block = Allocations.blocks.get(variable);
    if (!block || variable.source.space !== this.space) {
      fail("badArgument", "only a variable that this process's malloc gave can be freed");
    }
    if (!this.variables.delete(block)) fail("badState", "the variable has been freed already");
    this.engine.heap.free(block.address);
  }

  /** This space's copy of what an ancestor allocated. */
  copyOf(variable: BPatch_variableExpr): BPatch_variableExpr | null {
    const block = Allocations.blocks.get(variable);
    return (block && variable.source.space !== this.space && this.variables.get(block)) || null;
  }

  private adopt(block: Block, type: Type, name: string): BPatch_variableExpr {
    const whyGone = () => {
      if (this.space.instrumenter !== this.engine)
        return "was in the program that the process ran before its exec";
      return this.variables.has(block) ? undefined : "has been freed";
    };
    const variable = new BPatch_variableExpr({ space: this.space, name, type, ...block, whyGone });
    this.variables.set(block, variable);
    Allocations.blocks.set(variable, block);
    return variable;
  }
}
