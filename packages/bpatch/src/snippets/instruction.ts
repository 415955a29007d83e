import { build, type Expr } from "@bpatch/codegen";
import type { Instruction } from "@bpatch/instruction";
import { BPatch_instruction, BPatch_memoryAccess } from "../flow/index.js";
import { expectInstance } from "../library/arguments.js";
import { attempt } from "../library/errors.js";
import { BPatch_snippet, building, type SnippetLike, toSnippet } from "./snippet.js";

/** One of the program's instructions, for `replaceCode`, perhaps with another address to load from or store to. */
export class BPatch_insnExpr extends BPatch_snippet {
  private readonly instruction: Instruction;
  private readonly addresses: { load?: Expr; store?: Expr } = {};

  constructor(instruction: BPatch_instruction | BPatch_memoryAccess) {
    const decoded =
      instruction instanceof BPatch_memoryAccess
        ? instruction.instruction
        : expectInstance(instruction, BPatch_instruction, "the instruction").decoded;
    super(build.instruction(decoded));
    this.instruction = decoded;
  }

  overrideLoadAddress(address: SnippetLike): boolean {
    return this.override("load", address);
  }

  overrideStoreAddress(address: SnippetLike): boolean {
    return this.override("store", address);
  }

  private override(which: "load" | "store", address: SnippetLike): boolean {
    return attempt(() => {
      const part = toSnippet(address, "the address");
      this.tree = building(() =>
        build.instruction(this.instruction, { ...this.addresses, [which]: part.expr }),
      );
      this.addresses[which] = part.expr;
      this.parts = [...this.parts, part];
    });
  }
}
