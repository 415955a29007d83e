import type { WasmFunction, WasmImport, WasmModule, WasmSignature } from "@bpatch/symtab";
import { PatchError } from "../patch/place.js";
import type { Assembler } from "./assembler.js";
import type { WasmStorage } from "./storage.js";

/** Imports have no code, and go by this plus their index. */
export const IMPORTS_ADDRESS = 0xfe000000;
/** This plus a function's address stands for its own code, whatever replaces it. */
export const ORIGINALS_ADDRESS = 0x80000000;

export interface AddedImport extends WasmImport {
  readonly signature: WasmSignature;
}

export interface AddedFunction {
  readonly signature: WasmSignature;
  /** Writes its body, locals included. */
  write(asm: Assembler): void;
}

/** What stays the same from one writing of a module to the next. */
export interface Project {
  readonly module: WasmModule;
  readonly storage: WasmStorage;
  readonly imports: readonly AddedImport[];
  readonly stackPointer: number | null;
  /** The global that is set while a snippet's call runs. */
  readonly guard: number;
}

export interface WasmCallee {
  readonly index: number;
  readonly signature: WasmSignature;
  readonly name: string;
}

export const signatureText = ({ parameters, results }: WasmSignature): string =>
  `(${parameters.join(", ")}) -> (${results.join(", ")})`;

/** The numbering of one writing of a module. New imports come after the old ones, and so move every function up. */
export class Draft {
  readonly signatures: WasmSignature[] = [];
  readonly functions: AddedFunction[] = [];
  private readonly indexes = new Map<string, number>();

  constructor(
    readonly project: Project,
    private readonly writeOriginal: (fn: WasmFunction, asm: Assembler) => void,
  ) {}

  readonly renumber = (index: number): number =>
    index < this.project.module.importedFunctionCount ? index : index + this.project.imports.length;

  signatureIndex(signature: WasmSignature): number {
    const all = [...this.project.module.signatures, ...this.signatures];
    const index = all.findIndex((each) => signatureText(each) === signatureText(signature));
    if (index < 0) this.signatures.push(signature);
    return index < 0 ? all.length : index;
  }

  /** The index of a function that is added once for each key, and written after all that call it. */
  added(key: string, fn: AddedFunction): number {
    const { module, imports } = this.project;
    const index =
      this.indexes.get(key) ?? module.functions.length + imports.length + this.functions.push(fn) - 1;
    this.indexes.set(key, index);
    return index;
  }

  calleeAt(address: number): WasmCallee {
    const { module, imports } = this.project;
    if (address >= IMPORTS_ADDRESS) {
      const index = address - IMPORTS_ADDRESS;
      const added = imports[index - module.importedFunctionCount] as AddedImport | undefined;
      const { signature } = added ?? module.functions[index];
      return { index, signature, name: added?.name ?? module.functions[index].names[0] };
    }
    const fn = module.functionContaining(address % ORIGINALS_ADDRESS);
    if (!fn) throw new PatchError(`no function is at 0x${address.toString(16)}`);
    const { signature } = fn;
    const index =
      address < ORIGINALS_ADDRESS
        ? this.renumber(fn.index)
        : this.added(`original ${fn.index}`, { signature, write: (asm) => this.writeOriginal(fn, asm) });
    return { index, signature, name: fn.names[0] };
  }

  /** A function that is to be called in place of one with this signature. */
  standInAt(address: number, signature: WasmSignature): number {
    const callee = this.calleeAt(address);
    if (signatureText(callee.signature) === signatureText(signature)) return callee.index;
    throw new PatchError(
      `${callee.name} has the signature ${signatureText(callee.signature)}, not ${signatureText(signature)}`,
    );
  }
}
