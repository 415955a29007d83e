import type { RegisterSet } from "@bpatch/instruction";
import type { Segment, Type } from "@bpatch/symtab";
import type { CodeBuffer } from "../emit/index.js";
import type { ProbeFacts, Runtime, Site } from "./site.js";
import type { Expr } from "./tree.js";

/** Turns snippets into one ISA's code. After a `SnippetError`, the buffer is as it was. */
export interface SnippetCompiler {
  /** Saves what is live and would be changed, runs the snippets in order, restores it, and falls through. */
  emitProbe(buffer: CodeBuffer, snippets: readonly Expr[], site: Site, runtime: Runtime): ProbeFacts;
  /**
   * Writes a C function with no parameters that runs a snippet. If the snippet has a value, `allocate` is asked
   * where to store it. Gives the value's address and type.
   */
  emitStandalone(
    buffer: CodeBuffer,
    snippet: Expr,
    runtime: Runtime,
    allocate: (size: number) => number,
  ): { readonly address: number; readonly type: Type } | null;
  /**
   * The program's registers that the snippets look at. The program itself may have no more use for them,
   * so they have to count as live at the probes that run earlier.
   */
  registersRead(snippets: readonly Expr[], site: Site, runtime: Runtime): RegisterSet;
  /** What the code at `address`, such as `__errno_location`, adds to the thread pointer to make its result. */
  errnoOffset(address: number, read: (address: number, size: number) => Uint8Array): number | undefined;
  /** Where the executable's thread-local variables start, from the thread pointer. */
  executableThreadBlock(template: Segment): number;
  /** How far past the offset that it is given `__tls_get_addr` points; 0 if absent. */
  readonly threadOffsetBias?: number;
  /** The function in a thread-local descriptor takes its argument and gives its result as C's do. */
  readonly callsDescriptorsAsC?: boolean;
}
