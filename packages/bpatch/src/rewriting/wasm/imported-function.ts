import type { Callee } from "@bpatch/codegen";
import type { FunctionType } from "@bpatch/symtab";
import type { Target } from "../../engine/index.js";
import { BPatch_function } from "../../image/function.js";
import type { BPatch_object } from "../../image/object.js";
import { fail } from "../../library/errors.js";

/** A function that the host gives a WebAssembly module. It can be called, but has no code. */
export class ImportedFunction extends BPatch_function {
  constructor(
    object: BPatch_object,
    address: number,
    private readonly importName: string,
    private readonly type: FunctionType,
  ) {
    super(object, address);
  }

  override getMangledNames(): string[] {
    return [this.importName];
  }

  override whyNotInstrumentable(): string {
    return "it is imported, and has no code in the module";
  }

  /** @internal */
  override get target(): Target {
    return fail(
      "unsupported",
      `${this.importName} cannot be analysed or changed: ${this.whyNotInstrumentable()}`,
    );
  }

  /** @internal */
  override get signature(): FunctionType {
    return this.type;
  }

  /** @internal */
  override get callee(): Callee {
    return { name: this.importName, address: this.address, signature: this.type };
  }
}
