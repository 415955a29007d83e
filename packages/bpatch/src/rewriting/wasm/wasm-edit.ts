import { readFileSync, statSync } from "node:fs";
import { resolve } from "node:path";
import { WASM_READER_EXPORT, WasmRewriter } from "@bpatch/codegen";
import {
  builtin,
  type FunctionType,
  plainType,
  Symtab,
  type Type,
  typeName,
  WASM_GLOBALS_ADDRESS,
  type WasmModule,
  wasmValueOfType,
} from "@bpatch/symtab";
import type { BPatch_function } from "../../image/function.js";
import { expectInstance, expectItems, expectString } from "../../library/arguments.js";
import { attempt, fail, reporting, warn } from "../../library/errors.js";
import { BPatch_variableExpr } from "../../snippets/variable.js";
import type { TypeLike } from "../../types/type.js";
import type { BPatch_value } from "../../types/values.js";
import { BPatch_binaryEdit } from "../binary-edit.js";
import { type Output, withFile, writeWhole } from "../files.js";
import { ImportedFunction } from "./imported-function.js";
import { WasmSpace } from "./space.js";

/** A `WebAssembly.Instance`. */
export interface BPatch_wasmInstance {
  readonly exports: Readonly<Record<string, unknown>>;
}

declare const WebAssembly: {
  validate(bytes: Uint8Array): boolean;
  Module: new (bytes: Uint8Array) => object;
};

/** Node's reason for rejecting a module, or null. */
function flawOf(bytes: Uint8Array): string | null {
  try {
    if (!WebAssembly.validate(bytes)) new WebAssembly.Module(bytes);
    return null;
  } catch (error) {
    return (error as Error).message.replace(/^WebAssembly\.Module\(\): /, "");
  }
}

/** A WebAssembly module that is being rewritten. `openBinary` gives one for a .wasm file. */
export class BPatch_wasmEdit extends BPatch_binaryEdit {
  private constructor(
    private readonly space: WasmSpace,
    /** @internal */ readonly rewriter: WasmRewriter,
  ) {
    super(space);
  }

  /** @internal */
  static open(path: string): BPatch_wasmEdit {
    const symtab = Symtab.openBytes(
      withFile("read", path, () => readFileSync(path)),
      resolve(path),
    );
    if (!symtab.wasm) fail("badFile", `${path} is no WebAssembly module`);
    if (symtab.kind === "relocatable") fail("badFile", `${path} has to be linked before it can be rewritten`);
    const rewriter = new WasmRewriter(symtab.wasm);
    return new BPatch_wasmEdit(new WasmSpace(symtab, rewriter), rewriter);
  }

  /** Always fails: see `addImport`. */
  loadLibrary(name: string): boolean {
    return attempt(() => fail("unsupported", `a WebAssembly module cannot load ${name}; use addImport`));
  }

  /**
   * A function for snippets to call, which whoever instantiates the copy has to provide. The types are C's:
   * 64-bit integers reach JavaScript as bigints, and other integers, pointers and floats as numbers.
   */
  addImport(
    module: string,
    name: string,
    parameters: Iterable<TypeLike> = [],
    returns?: TypeLike,
  ): BPatch_function {
    return reporting(() => {
      const type: FunctionType = {
        kind: "function",
        parameters: expectItems(parameters, "the parameters").map((each) => this.toType(each)),
        returns: returns === undefined ? builtin.void : this.toType(returns),
        variadic: false,
      };
      const valueOf = (each: Type) =>
        wasmValueOfType(each, this.model) ??
        fail("badArgument", `an import cannot take or give ${typeName(each)}`);
      const address = this.rewriter.importFunction(
        expectString(module, "the module's name"),
        expectString(name, "the name"),
        {
          parameters: type.parameters.map(valueOf),
          results: plainType(type.returns).kind === "void" ? [] : [valueOf(type.returns)],
        },
      );
      return new ImportedFunction(this.getImage().getObjects()[0], address, name, type);
    });
  }

  /** The value that a variable has now in an instance of a copy. `readValue` gives the one that it starts with. */
  readValueIn(instance: BPatch_wasmInstance, variable: BPatch_variableExpr): BPatch_value {
    return reporting(() => {
      this.exprOf(expectInstance(variable, BPatch_variableExpr, "the variable"));
      const exports =
        (instance as BPatch_wasmInstance | null)?.exports ??
        fail("badArgument", "the instance has no exports");
      return variable.valueFrom((address, size) =>
        address < WASM_GLOBALS_ADDRESS
          ? readMemory(this.rewriter.module, exports, address, size)
          : readGlobals(exports, address, size),
      );
    });
  }

  /** @internal `others` are written with it, or not at all. */
  save(path: string, others: readonly Output[] = []): void {
    const { module } = this.rewriter;
    const bytes = this.space.instrumenter.toBytes();
    const flaw = flawOf(bytes);
    const ownFlaw = flaw && flawOf(module.bytes);
    if (ownFlaw)
      warn("badFile", `${path} could not be checked, since Node rejects the original too: ${ownFlaw}`);
    else if (flaw) fail("refused", `${path} is not written, since it would not be valid: ${flaw}`);
    const mode = statSync(module.name, { throwIfNoEntry: false })?.mode ?? 0o666;
    writeWhole([{ path, mode: mode & 0o777, fill: (put) => put(0, bytes) }, ...others], [module.name]);
  }
}

function readMemory(
  module: WasmModule,
  exports: BPatch_wasmInstance["exports"],
  address: number,
  size: number,
): Uint8Array {
  const name = module.exports.find(({ kind }) => kind === "memory")?.name;
  const memory = name === undefined ? undefined : (exports[name] as { buffer: ArrayBuffer } | undefined);
  if (!memory) fail("unsupported", "the instance does not export its memory");
  if (address + size > memory.buffer.byteLength)
    fail("badArgument", `0x${address.toString(16)} is outside the instance's memory`);
  return new Uint8Array(memory.buffer, address, size).slice();
}

function readGlobals(exports: BPatch_wasmInstance["exports"], address: number, size: number): Uint8Array {
  const read = exports[WASM_READER_EXPORT] as ((address: number, size: number) => bigint) | undefined;
  if (!read)
    fail("badArgument", `the instance does not export ${WASM_READER_EXPORT}, as a copy with variables does`);
  const bytes = Buffer.alloc(size + 8);
  try {
    for (let at = 0; at < size; at += 8)
      bytes.writeBigInt64LE(read(address + at, Math.min(8, size - at)), at);
  } catch {
    fail("badArgument", "the instance is of a copy that was written before the variable was made");
  }
  return new Uint8Array(bytes.subarray(0, size));
}
