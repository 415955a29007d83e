import type { Register } from "@bpatch/instruction";
import type { DataModel, FunctionType, Type } from "@bpatch/symtab";
import type { ArgumentSlot } from "../ir/steps.js";
import type { Site, ThreadModel } from "../site.js";
import type { Expr, SiteValue } from "../tree.js";

/** What lowering has to ask of an ISA and its calling convention. */
export interface Machine {
  readonly model: DataModel;
  /** How many bytes the register has. Throws unless a snippet can use it. */
  registerFor(dwarfNumber: number): { readonly register: Register; readonly size: number };
  /** The same value in terms of registers and memory. Throws where the site has none. */
  siteValue(value: SiteValue, type: Type, site: Site): Expr;
  /** For each argument, where each of its words goes. */
  argumentSlots(types: readonly Type[], signature: FunctionType | undefined, name: string): ArgumentSlot[][];
  /** Where the library's thread descriptor has a word that nothing uses, from the thread pointer. */
  spareThreadWord(library: ThreadModel["library"]): number | undefined;
  /** Whether the thread pointer can be read in a thread that has none. */
  readsNullThreadPointer(features: ReadonlySet<string>): boolean;
}
