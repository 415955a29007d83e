import { lastAtOrBefore, rowContaining, sortingOrder } from "../bytes/sorted.js";
import type { RangeTable } from "../elf/model.js";
import type { ElfSymbol, SymbolRanges } from "./model.js";
import { byPublicity, distinct, Role, type SymbolColumns, type SymbolTable } from "./table.js";

/** The chosen symbols of several tables, grouped by address. */
export class AddressIndex implements SymbolRanges {
  readonly starts: Float64Array;
  readonly ends: Float64Array;
  /** Each member is an entry's index times the number of tables, plus its table. */
  private readonly members: Uint32Array;
  private readonly firstMembers: Uint32Array;

  constructor(
    private readonly tables: readonly SymbolTable[],
    columns: readonly SymbolColumns[],
    role: number,
    /** Where a public label counts as one of them too. */
    labelled?: RangeTable,
  ) {
    const capacity = columns.reduce((sum, { roles }) => sum + roles.length, 0);
    const isNarrow = columns.every(({ addresses }) => addresses instanceof Uint32Array);
    const [keys, lengths] = [0, 1].map(() =>
      isNarrow ? new Uint32Array(capacity) : new Float64Array(capacity),
    );
    const ids = new Uint32Array(capacity);
    let count = 0;
    columns.forEach(({ addresses, sizes, roles, indexes }, table) => {
      for (let index = 0; index < roles.length; index++) {
        const isWanted =
          roles[index] === role
            ? addresses[index] !== 0 || role === Role.function
            : roles[index] === Role.publicLabel && labelled && rowContaining(labelled, addresses[index]) >= 0;
        if (!isWanted) continue;
        keys[count] = addresses[index];
        lengths[count] = sizes[index];
        ids[count++] = (indexes ? indexes[index] : index) * tables.length + table;
      }
    });

    const order = sortingOrder(keys.subarray(0, count));
    const starts = new Float64Array(count);
    const ends = new Float64Array(count);
    this.members = new Uint32Array(count);
    this.firstMembers = new Uint32Array(count + 1);
    let row = -1;
    for (let place = 0, start = -1, length = 0; place < count; place++) {
      const member = order[place];
      if (keys[member] !== start) {
        starts[++row] = start = keys[member];
        length = 0;
        this.firstMembers[row] = place;
      }
      if (lengths[member] > length) length = lengths[member];
      ends[row] = start + length;
      this.members[place] = ids[member];
    }
    this.firstMembers[row + 1] = count;
    this.starts = starts.subarray(0, row + 1);
    this.ends = ends.subarray(0, row + 1);
  }

  symbolsOf(row: number): ElfSymbol[] {
    const { tables } = this;
    const members = this.members.subarray(this.firstMembers[row], this.firstMembers[row + 1]);
    const symbols = Array.from(members, (id) =>
      tables[id % tables.length].symbol(Math.floor(id / tables.length)),
    );
    return distinct(symbols.sort(byPublicity));
  }

  rowAtOrBefore(address: number): number {
    return lastAtOrBefore(this.starts, address);
  }
}
