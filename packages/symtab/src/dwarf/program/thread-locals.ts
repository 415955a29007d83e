import { basename } from "node:path";
import { SegmentType } from "../../elf/constants.js";
import { machineFor } from "../../elf/machines.js";
import { demangle } from "../../symbols/demangle.js";
import type { ElfSymbol } from "../../symbols/model.js";
import type { Symtab } from "../../symtab.js";
import { At, Tag } from "../format/constants.js";
import type { Entry } from "../format/entry.js";
import type { SourceVariable } from "./variable.js";

const known = new WeakMap<Symtab, ElfSymbol[]>();

function threadLocalSymbols(symtab: Symtab): ElfSymbol[] {
  const symbols =
    known.get(symtab) ?? symtab.symbols({ debugFile: true }).filter(({ type }) => type === "tls");
  known.set(symtab, symbols);
  return symbols;
}

const isUnplaced = (entry: Entry) =>
  entry.tag === Tag.variable &&
  !entry.flag(At.declaration) &&
  [At.location, At.constValue].every((name) => !entry.holderOf(name).has(name));

/** For a function's static, gcc writes `count.3` and clang `main.count`. */
const plainNameOf = ({ name }: ElfSymbol) =>
  (demangle(name)?.qualified ?? name.replace(/\.\d+$/, "")).split(/\.|::/).at(-1);

/** Where compilers give a thread-local variable no location, its symbol tells, if it is plain which that is. */
export function threadLocalOffsetBySymbol(variable: SourceVariable): bigint | null {
  const { entry, unit, name } = variable;
  const { symtab } = unit.context;
  if (!machineFor(symtab.machine).omitsThreadLocalLocations || !isUnplaced(entry)) return null;
  if (!symtab.segments.some(({ type }) => type === SegmentType.tls)) return null;
  const symbols = threadLocalSymbols(symtab);
  const only = (found: readonly ElfSymbol[]) => (found.length === 1 ? found[0].address : null);
  if (variable.isExternal) {
    const named = symbols.filter((each) => each.name === (variable.linkageName ?? name));
    // The linker makes a hidden one local.
    return named.find(({ binding }) => binding !== "local")?.address ?? only(named);
  }
  const file = basename(unit.name);
  const named = symbols.filter(
    (each) => basename(each.sourceFile ?? "") === file && plainNameOf(each) === name,
  );
  if (named.length === 0) return null;
  // One of that name that is optimised out looks just the same.
  const rivals = entry.unit
    .entriesTagged(Tag.variable)
    .filter((each) => each.has(At.name) && each.name === name);
  return rivals.filter(isUnplaced).length === 1 ? only(named) : null;
}
