import type { Instruction, Isa } from "@bpatch/instruction";
import { type OpenOptions, Symtab } from "@bpatch/symtab";
import { CallGraph } from "./call-graph.js";
import { type FileCode, UnsupportedAnalysisError } from "./file-code.js";
import type { AddressRange } from "./flow/model.js";
import { compact, hex } from "./image/addresses.js";
import { machineCodeOf } from "./machine-code.js";
import { ParsedFunction } from "./parsed-function.js";
import { wasmCodeOf } from "./wasm/code.js";

/** The code of one ELF file or WebAssembly module. Addresses are link-time addresses. */
export class CodeObject {
  readonly isa: Isa;
  private readonly file: FileCode;
  private readonly made = new Map<number, ParsedFunction>();
  private calls: CallGraph | undefined;
  private ownsSymtab = false;

  /** Throws `UnsupportedMachineError` if there is no decoder for the file. `symtab` stays the caller's to dispose. */
  constructor(readonly symtab: Symtab) {
    this.file = symtab.wasm ? wasmCodeOf(symtab.wasm) : machineCodeOf(symtab);
    this.isa = this.file.isa;
    if (symtab.kind === "relocatable")
      throw new UnsupportedAnalysisError(`${symtab.name} has to be linked before it can be analysed`);
  }

  static openFile(path: string, options?: OpenOptions): CodeObject {
    const symtab = Symtab.openFile(path, options);
    try {
      const codeObject = new CodeObject(symtab);
      codeObject.ownsSymtab = true;
      return codeObject;
    } catch (error) {
      symtab.dispose();
      throw error;
    }
  }

  /** Every function, in order of address. It analyses the whole file. Cold parts and PLT stubs are none. */
  functions(): ParsedFunction[] {
    return this.file.entries().map((entry) => this.functionAt(entry));
  }

  /** The function that starts here, the same object each time; its graph is lazy. Throws if it is not code. */
  functionAt(entry: bigint | number): ParsedFunction {
    const address = this.file.addressOf?.(compact(entry)) ?? compact(entry);
    let fn = this.made.get(address);
    if (!fn) {
      if (!this.isCode(address)) throw new RangeError(`${this.symtab.name} has no code at ${hex(address)}`);
      this.made.set(address, (fn = new ParsedFunction(this, this.file, address)));
    }
    return fn;
  }

  /** The function whose own code holds this byte. Cheap where a symbol or an unwind entry covers it. */
  functionContaining(address: bigint | number): ParsedFunction | null {
    const entry = this.file.ownerOf(compact(address));
    return entry === null ? null : this.functionAt(entry);
  }

  /** The same, followed by the functions that share that code. It analyses the whole file if there may be any. */
  functionsContaining(address: bigint | number): ParsedFunction[] {
    const at = compact(address);
    const owner = this.functionContaining(at);
    if (!owner) return [];
    const block = owner.graph.blockContaining(at);
    if (block >= 0 && !owner.isShared(block)) return [owner];
    return [...new Set([owner, ...this.file.visitorsOf(at).map((entry) => this.functionAt(entry))])];
  }

  /** Adds functions, and those that they call, to `functions()`. Gives the ones that were not known. */
  addFunctions(entries: Iterable<bigint | number>): ParsedFunction[] {
    const added = this.file.add(Array.from(entries, (entry) => this.functionAt(entry).address));
    if (added.length > 0) this.calls = undefined;
    return added.map((entry) => this.functionAt(entry));
  }

  callGraph(): CallGraph {
    return (this.calls ??= new CallGraph(this));
  }

  isCode(address: number): boolean {
    return this.file.isCode(address);
  }

  /** A view of the file's bytes, cut short where the code ends. */
  bytesAt(address: number, length: number): Uint8Array {
    return this.file.bytesAt(address, length);
  }

  /** With a `bias`, its addresses are those of the file when it is loaded that far up. */
  instructionAt(address: number, bias = 0): Instruction {
    return this.file.decode(address, bias);
  }

  /** How many bytes of filler that nothing runs start here. */
  paddingAt(address: number): number {
    return (this.paddingIn(address, address + 1).at(0)?.end ?? address) - address;
  }

  /** The runs of such filler that reach into a range, ascending. */
  paddingIn(start: number, end: number): AddressRange[] {
    return this.file.paddingIn(start, end);
  }

  dispose(): void {
    if (this.ownsSymtab) this.symtab.dispose();
  }

  [Symbol.dispose](): void {
    this.dispose();
  }
}
