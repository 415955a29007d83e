import { lastAtOrBefore, sortingOrder } from "../bytes/sorted.js";
import type { ElfSymbol, SymbolRanges } from "./model.js";
import { byPublicity, distinct, type SymbolTable } from "./table.js";

/** The chosen symbols of several tables, grouped by address. */
export class AddressIndex implements SymbolRanges {
  readonly starts: Float64Array;
  readonly ends: Float64Array;
  /** Each member is an entry's index times the number of tables, plus its table. */
  private readonly members: Uint32Array;
  private readonly firstMembers: Uint32Array;

  constructor(
    private readonly tables: readonly SymbolTable[],
    accepts: (role: number, address: number) => boolean,
  ) {
    const columns = tables.map((table) => table.columns());
    const capacity = columns.reduce((sum, { roles }) => sum + roles.length, 0);
    const keys = new Float64Array(capacity);
    const lengths = new Float64Array(capacity);
    const ids = new Uint32Array(capacity);
    let count = 0;
    columns.forEach(({ addresses, sizes, roles }, table) => {
      for (let index = 0; index < roles.length; index++) {
        if (!accepts(roles[index], addresses[index])) continue;
        keys[count] = addresses[index];
        lengths[count] = sizes[index];
        ids[count++] = index * tables.length + table;
      }
    });

    const order = sortingOrder(keys.subarray(0, count));
    const starts = new Float64Array(count);
    const ends = new Float64Array(count);
    this.members = new Uint32Array(count);
    this.firstMembers = new Uint32Array(count + 1);
    let row = -1;
    for (let place = 0; place < count; place++) {
      const member = order[place];
      if (row < 0 || keys[member] !== starts[row]) {
        starts[++row] = keys[member];
        this.firstMembers[row] = place;
      }
      ends[row] = Math.max(ends[row], keys[member] + lengths[member]);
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
