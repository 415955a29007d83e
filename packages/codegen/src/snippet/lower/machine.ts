import type { Register } from "@bpatch/instruction";
import type { DataModel, Type } from "@bpatch/symtab";
import type { ArgumentSlot } from "../ir/steps.js";
import type { Signature, Site, ThreadModel } from "../site.js";
import type { Expr, SiteValue } from "../tree.js";

export interface UsableRegister {
  readonly register: Register;
  /** In bytes. */
  readonly size: number;
  /** A `float` in it has the form of a `double`. */
  readonly holdsDouble?: boolean;
  /** Which eight bytes of a wider register its own start at. */
  readonly firstWord?: number;
}

/** What lowering has to ask of an ISA and its calling convention. */
export interface Machine {
  readonly model: DataModel;
  /** Where it keeps a value of `size` bytes. Throws unless a snippet can use it. */
  registerFor(dwarfNumber: number, size?: number): UsableRegister;
  /** The same value in terms of registers and memory. Throws where the site has none. */
  siteValue(value: SiteValue, type: Type, site: Site): Expr;
  /** For each argument, where each of its words goes. */
  argumentSlots(types: readonly Type[], signature: Signature | undefined, name: string): ArgumentSlot[][];
  /** Where the library's thread descriptor has a word that nothing uses, from the thread pointer. */
  spareThreadWord(library: ThreadModel["library"]): number | undefined;
  /** A `float` result comes back in the form of a `double`. */
  readonly returnsFloatAsDouble?: boolean;
  /** The first word of a thread's block holds its own address, which is the quickest way to the thread pointer. */
  readonly threadBlockPointsToItself?: boolean;
  /** Whether the thread pointer can be read in a thread that has none. */
  readsNullThreadPointer(features: ReadonlySet<string>): boolean;
}
