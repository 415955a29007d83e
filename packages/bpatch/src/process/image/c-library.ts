import type { BPatch_function } from "../../image/function.js";
import type { MappedObject } from "../../space/mapped-object.js";
import type { Mutatee } from "../mutatee.js";

const PART_OF_C_LIBRARY = /^(lib(c|dl|pthread)[.-]|ld-)/;

/** The C library's objects, the loader among them. A static program is its own. */
export function cLibraryObjects({ space }: Mutatee): MappedObject[] {
  const objects = space.objects();
  const { interpreter } = space.table;
  const parts = objects.filter((object) => object === interpreter || PART_OF_C_LIBRARY.test(object.name));
  return parts.length > 0 ? parts : objects.slice(0, 1);
}

/** The C library's own definition of the first of `names` that it has, with a run-time address. */
export function findCSymbol(
  mutatee: Mutatee,
  ...names: string[]
): { object: MappedObject; address: number } | null {
  const objects = cLibraryObjects(mutatee);
  for (const name of names) {
    for (const object of objects) {
      const { symtab } = object;
      const symbol = (object.isExecutable ? symtab.findSymbols(name) : symtab.findExportedSymbols(name)).at(
        0,
      );
      if (symbol) return { object, address: Number(symbol.address) + object.bias };
    }
  }
  return null;
}

export function findCFunction(mutatee: Mutatee, ...names: string[]): BPatch_function | null {
  const found = findCSymbol(mutatee, ...names);
  return (
    found &&
    mutatee.process
      .getImage()
      .objectFor(found.object)
      .functionAt(found.address - found.object.bias)
  );
}

/** Where a static program enters its first constructor. It may call that directly, past its first instructions. */
export function firstConstructorOf({ symtab, code }: MappedObject): number | undefined {
  const address = symtab.initializers().at(0);
  return address === undefined
    ? undefined
    : (code.functionAt(Number(address))?.graph.entry ?? Number(address));
}
