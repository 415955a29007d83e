import { basename, resolve } from "node:path";
import type { Symtab } from "../../symtab.js";
import { openFirst } from "./companions.js";
import { At } from "./constants.js";
import { type Contributions, DwarfFile } from "./file.js";
import type { Unit } from "./unit.js";

/** By `DW_SECT_*` value, which differs between GNU's version 2 of the index and version 5. */
const sectionNames = {
  gnu: ["", "info", "types", "abbrev", "line", "loc", "str_offsets"],
  standard: ["", "info", "", "abbrev", "line", "loclists", "str_offsets", "", "rnglists"],
};

function readIndex(symtab: Symtab, name: string): Map<bigint, Contributions> {
  const index = new Map<bigint, Contributions>();
  const reader = symtab.sectionReader(name)?.fork(0);
  if (!reader || reader.atEnd) return index;
  const names = reader.u32() === 2 ? sectionNames.gnu : sectionNames.standard;
  const [columns, rows, slots] = [reader.u32(), reader.u32(), reader.u32()];
  if (columns > 16) reader.fail("the index has too many columns");
  const [ids, rowNumbers, offsets] = [
    reader.take(8 * slots),
    reader.take(4 * slots),
    reader.take(4 * columns * (rows + 1)),
  ];
  const sizes = reader.take(4 * columns * rows);
  const cell = (table: typeof reader, row: number, column: number) =>
    table.fork(table.position + 4 * (row * columns + column)).u32();
  while (!ids.atEnd) {
    const [id, row] = [ids.bigU64(), rowNumbers.u32()];
    if (row === 0) continue;
    const shares = Array.from({ length: columns }, (_, column) => {
      const share = { offset: cell(offsets, row, column), size: cell(sizes, row - 1, column) };
      return [names[cell(offsets, 0, column)], share] as const;
    });
    index.set(id, new Map(shares));
  }
  return index;
}

/** A `.dwp` file: many split units, each with its own part of every section. */
class Package {
  private readonly index: Map<bigint, Contributions>;
  private readonly parts = new Map<bigint, DwarfFile>();

  constructor(private readonly symtab: Symtab) {
    this.index = new Map([...readIndex(symtab, ".debug_cu_index"), ...readIndex(symtab, ".debug_tu_index")]);
  }

  part(id: bigint): DwarfFile | undefined {
    const contributions = this.index.get(id);
    if (!contributions) return undefined;
    const findType = (signature: bigint) =>
      signature === id ? undefined : this.part(signature)?.typeWithSignature(signature);
    const part = this.parts.get(id) ?? new DwarfFile(this.symtab, { contributions, findType });
    this.parts.set(id, part);
    return part;
  }
}

/** Finds the other halves of a program's skeleton units. */
export class SplitUnits {
  private readonly found = new Map<Unit, Unit>();
  private package?: Package | null;

  constructor(private readonly program: Symtab) {}

  /** The unit that has a unit's entries: itself, unless it is a skeleton whose other half can be found. */
  fullUnit(unit: Unit): Unit {
    const name = unit.root.string(At.dwoName) ?? unit.root.string(At.gnuDwoName);
    if (name === undefined) return unit;
    const full = this.found.get(unit) ?? this.open(unit, name) ?? unit;
    if (full !== unit) full.skeleton = unit;
    this.found.set(unit, full);
    return full;
  }

  private open(skeleton: Unit, name: string): Unit | undefined {
    const { program } = this;
    const id = skeleton.splitId;
    const matching = (file?: DwarfFile) =>
      file?.units.find((each) => each.header.typeOffset === undefined && each.splitId === id);
    if (this.package === undefined) {
      this.package =
        openFirst(
          program,
          program.companionPaths(`${basename(program.name)}.dwp`),
          (file) => new Package(file),
        ) ?? null;
    }
    const paths = [resolve(skeleton.root.string(At.directory) ?? ".", name), name, basename(name)];
    return (
      matching(id === undefined ? undefined : this.package?.part(id)) ??
      openFirst(
        program,
        paths.flatMap((path) => program.companionPaths(path)),
        (file) => matching(new DwarfFile(file, {})),
      )
    );
  }
}
