import type { Signature, Whereabouts } from "@bpatch/codegen";
import { type DebugFunction, type DebugVariable, splitOffset, type Symtab } from "@bpatch/symtab";

const signatures = new WeakMap<DebugFunction, Signature>();

function whereaboutsOf(parameter: DebugVariable | undefined, entry: number): Whereabouts | undefined {
  const place = parameter?.locationAt(entry).at(0)?.place;
  if (place?.kind === "register") return { kind: "register", dwarfNumber: place.register };
  if (place?.kind !== "memory") return undefined;
  const { term, offset } = splitOffset(place.address);
  // What is below the frame's address is a copy that the prologue makes.
  return term.op === "cfa" && offset >= 0n ? { kind: "stack", offset: Number(offset) } : undefined;
}

export function signatureOf(debug: DebugFunction, file: Symtab): Signature {
  let signature = signatures.get(debug);
  if (signature) return signature;
  const { type } = debug;
  signature = {
    ...type,
    model: file.dataModel,
    whereabouts: () =>
      type.parameters.map((_, at) => whereaboutsOf(debug.parameters[at], Number(debug.entry))),
  };
  signatures.set(debug, signature);
  return signature;
}
