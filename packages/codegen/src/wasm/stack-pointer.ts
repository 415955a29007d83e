import { wasm } from "@bpatch/instruction";
import type { WasmModule } from "@bpatch/symtab";

const PROLOGUE = ["global.get", "i32.const", "i32.sub"];
/** Optimisers move a few instructions ahead of a function's prologue. */
const SEARCHED = 16;

/** The global that points into the stack which compilers keep in linear memory, if there is one. */
export function findStackPointer(module: WasmModule): number | null {
  const fits = (index: number) => module.globals[index]?.type === "i32" && module.globals[index].isMutable;
  const named = module.globals.find(({ names }) => names.includes("__stack_pointer"));
  if (named && fits(named.index)) return named.index;
  // In a module with no names it is the first global of its kind, and functions start by lowering it.
  const candidate = module.globals.findIndex(({ index }) => fits(index));
  if (candidate < 0 || !module.memory) return null;
  for (const fn of module.functions.slice(module.importedFunctionCount)) {
    const reader = new wasm.OperationReader(module.code, module.localsOf(fn).end, fn.address + fn.size);
    try {
      for (let count = 0, matched = 0; count < SEARCHED && !reader.atEnd; count++) {
        const { opcode, values } = reader.next();
        if (opcode.name === PROLOGUE[0]) matched = Number(values[0] === candidate);
        else if (!/^local\./.test(opcode.name)) matched = opcode.name === PROLOGUE[matched] ? matched + 1 : 0;
        if (matched === PROLOGUE.length) return candidate;
      }
    } catch (error) {
      if (!(error instanceof wasm.DecodeError)) throw error;
    }
  }
  return null;
}
