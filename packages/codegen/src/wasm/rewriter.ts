import { wasm } from "@bpatch/instruction";
import {
  type WasmFunction,
  type WasmModule,
  type WasmSignature,
  WasmTypeCode,
  type WasmValueType,
} from "@bpatch/symtab";
import { PatchError } from "../patch/place.js";
import { loader } from "./accessors.js";
import { Assembler } from "./assembler.js";
import {
  type AddedImport,
  Draft,
  IMPORTS_ADDRESS,
  ORIGINALS_ADDRESS,
  type Project,
  signatureText,
} from "./draft.js";
import { emitLeaving } from "./emitter.js";
import { Locals } from "./locals.js";
import { emitProbe } from "./probe.js";
import { type SectionName, Sections, type Splice } from "./sections.js";
import type { WasmChanges } from "./site.js";
import { findStackPointer } from "./stack-pointer.js";
import { globalIndexAt, WasmStorage } from "./storage.js";
import { emitOtherCall, Weaver } from "./weaver.js";

/** A module that has been given variables exports this: `(address: i32, size: i32) => i64`, for up to 8 bytes. */
export const WASM_READER_EXPORT = "bpatch.read";

const NO_CHANGES: WasmChanges = { probes: [], calls: new Map() };
const FUNCTION_KIND = 0;

function constantOf(type: WasmValueType, bits: bigint): Uint8Array {
  const [asm, size] = [new Assembler().code`${`${type}.const`}`, Number(type.slice(1))];
  if (type.startsWith("i")) asm.code`${BigInt.asIntN(size, bits)}`;
  else for (let shift = 0n; shift < size; shift += 8n) asm.byte(Number((bits >> shift) & 0xffn));
  return asm.code`end`.bytes;
}

/** Makes changed copies of one module. */
export class WasmRewriter implements Project {
  readonly storage: WasmStorage;
  /** @internal */
  readonly imports: AddedImport[] = [];
  /** Custom sections to add, by name. */
  readonly notes = new Map<string, Uint8Array>();
  private knownStackPointer?: number | null;
  private knownGuard?: number;

  constructor(readonly module: WasmModule) {
    this.storage = new WasmStorage(module);
  }

  /** @internal */
  get stackPointer(): number | null {
    if (this.knownStackPointer === undefined) this.knownStackPointer = findStackPointer(this.module);
    return this.knownStackPointer;
  }

  /** @internal */
  get guard(): number {
    return (this.knownGuard ??= globalIndexAt(this.storage.allocate(8)));
  }

  /** The address by which an imported function is called. It is added unless the module has it. */
  importFunction(module: string, name: string, signature: WasmSignature): number {
    const own = this.module.functions.flatMap((fn) =>
      fn.import ? { ...fn.import, signature: fn.signature } : [],
    );
    const all = [...own, ...this.imports];
    const index = all.findIndex((each) => each.module === module && each.name === name);
    if (index < 0) this.imports.push({ module, name, kind: "function", signature });
    else if (signatureText(all[index].signature) !== signatureText(signature))
      throw new PatchError(
        `${module}.${name} is imported already, as ${signatureText(all[index].signature)}`,
      );
    return IMPORTS_ADDRESS + (index < 0 ? all.length : index);
  }

  /** The address by which a function's own code is called, past its entry probes and whatever replaces it. */
  originalOf(fn: WasmFunction): number {
    return ORIGINALS_ADDRESS + fn.address;
  }

  /** Throws if a change cannot be made. It takes no longer in a large function than in a small one. */
  check(fn: WasmFunction, { probes, calls, replacement }: WasmChanges): void {
    const host = {
      asm: new Assembler(),
      draft: new Draft(this, () => undefined),
      fn,
      locals: new Locals(this.module, fn),
    };
    for (const probe of probes) emitProbe(host, probe);
    for (const [address, destination] of calls)
      emitOtherCall(host, new wasm.OperationReader(this.module.code, address).next(), destination);
    if (replacement !== undefined) emitLeaving(host, replacement);
  }

  /** The module's file, with these changes. */
  write(changes: ReadonlyMap<WasmFunction, WasmChanges>): Uint8Array {
    const { module, storage, imports } = this;
    const draft: Draft = new Draft(this, (fn, asm) => {
      const { probes, calls } = changes.get(fn) ?? NO_CHANGES;
      new Weaver(draft, fn, { calls, probes: probes.filter(({ place }) => place.kind !== "entry") }).write(
        asm,
      );
    });
    const bodies = new Assembler();
    const addBody = (write: (asm: Assembler) => unknown) => {
      const body = new Assembler();
      write(body);
      bodies.sized(body.bytes);
    };
    const defined = module.functions.slice(module.importedFunctionCount);
    for (const fn of defined) {
      if (!changes.has(fn) && imports.length === 0)
        bodies.sized(module.code.subarray(fn.address, fn.address + fn.size));
      else addBody((asm) => new Weaver(draft, fn, changes.get(fn) ?? NO_CHANGES).write(asm));
    }
    const reader = storage.addedCount > 0 ? loader(draft) : null;
    // The list grows as its functions are written.
    for (const fn of draft.functions) addBody((asm) => fn.write(asm));

    const sections = new Sections(module, this.splices(draft, reader));
    const append = <T>(
      name: SectionName,
      entries: readonly T[],
      write: (asm: Assembler, entry: T) => unknown,
    ) => {
      const asm = new Assembler();
      for (const entry of entries) write(asm, entry);
      sections.append(name, entries.length, asm.bytes);
    };
    const added = Array.from(
      { length: storage.addedCount },
      (_, at) => storage.values.get(module.globals.length + at) ?? 0n,
    );
    const isExported = module.exports.some(({ name }) => name === WASM_READER_EXPORT);
    append("import", imports, (asm, each) =>
      asm
        .name(each.module)
        .name(each.name)
        .byte(FUNCTION_KIND)
        .unsigned(draft.signatureIndex(each.signature)),
    );
    append("function", draft.functions, (asm, { signature }) =>
      asm.unsigned(draft.signatureIndex(signature)),
    );
    append("type", draft.signatures, (asm, signature) => asm.signature(signature));
    append("global", added, (asm, bits) => asm.byte(WasmTypeCode.i64).byte(1).code`i64.const ${bits} end`);
    append("export", reader === null || isExported ? [] : [reader], (asm, index) =>
      asm.name(WASM_READER_EXPORT).byte(FUNCTION_KIND).unsigned(index),
    );
    append("data", storage.writes, (asm, { address, bytes }) =>
      asm.byte(0).code`i32.const ${address | 0} end`.sized(bytes),
    );
    if (module.section("datacount")) append("datacount", storage.writes, () => undefined);
    if (changes.size + imports.length + draft.functions.length > 0)
      sections.replaceCode(
        new Assembler().unsigned(defined.length + draft.functions.length).raw(bodies.bytes).bytes,
      );
    if (imports.length > 0) sections.renumberNames(draft.renumber);
    for (const [name, contents] of this.notes) sections.addCustom(name, contents);
    return sections.toBytes();
  }

  /** The new indexes of functions and the new values of globals, outside the code. */
  private splices(draft: Draft, reader: number | null): Splice[] {
    const { module } = this;
    const earlierReader = module.exports.find(({ name }) => name === WASM_READER_EXPORT)?.index;
    const indexes = module.functionReferences.flatMap((offset) => {
      const cursor = module.readerOf({ id: 0, name: "whole", offset, size: module.bytes.length - offset });
      const before = cursor.uleb();
      // A module that is rewritten again gets a reader that knows all of its globals.
      const after = (before === earlierReader ? reader : null) ?? draft.renumber(before);
      return after === before
        ? []
        : { offset, size: cursor.position - offset, bytes: new Assembler().unsigned(after).bytes };
    });
    const values = module.globals.flatMap(({ index, type, initial }) => {
      const bits = this.storage.values.get(index);
      return initial && bits !== undefined ? { ...initial, bytes: constantOf(type, bits) } : [];
    });
    return [...indexes, ...values];
  }
}
