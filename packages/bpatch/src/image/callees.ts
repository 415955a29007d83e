import type { CallSite } from "@bpatch/parse";
import type { BPatch_function } from "./function.js";
import type { BPatch_object } from "./object.js";

/** The function that a call in `object` reaches, following imports as the loader does. */
export function calleeAt(object: BPatch_object, site: CallSite): BPatch_function | null {
  if (site.importName !== null && site.resolver === null) {
    const wanted = site.slot === null ? null : object.mapped.symtab.gotSlotAt(site.slot)?.symbol?.version;
    for (const candidate of object.image.objectsInSearchOrder()) {
      const symbols = candidate.mapped.symtab.findExportedSymbols(site.importName);
      const symbol = symbols.find(({ version }) => version === wanted) ?? symbols.at(0);
      const callee = symbol && candidate.functionFor(symbol);
      if (callee) return callee;
    }
  }
  if (site.resolver !== null) return object.implementationOf(site.resolver);
  return site.target !== null && object.mapped.code.isCode(site.target)
    ? object.functionAt(site.target)
    : null;
}
