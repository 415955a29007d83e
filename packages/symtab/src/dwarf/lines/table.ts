import { posix } from "node:path";
import type { Unit } from "../format/unit.js";
import type { LineRow } from "../model.js";
import { type LineHeader, readLineHeader } from "./header.js";
import { type RawRow, runLineProgram } from "./program.js";

/** One unit's line table. Its list of files is read apart from its rows, which cost far more. */
export class LineTable {
  private readonly header: LineHeader | null;
  private knownSequences?: RawRow[][];

  constructor(
    unit: Unit,
    /** False for the addresses that a linker leaves on code which it has dropped. */
    private readonly isCode: (address: number) => boolean,
  ) {
    this.header = readLineHeader(unit);
  }

  fileNumbered(index: number): string | undefined {
    return this.header?.files[index];
  }

  rows(): LineRow[] {
    return this.sequences.flat().map((row) => this.publish(row));
  }

  /** The rows that cover an address, then the empty statement rows that start there. */
  rowsAt(address: number): LineRow[] {
    const near = this.rowsWithin(address, address + 1);
    const empty = near.filter(({ start, end, isStatement }) => start === end && isStatement);
    return [...near.filter(({ start, end }) => start !== end), ...empty].map((row) => this.publish(row));
  }

  /** The rows that start in a range or reach into it. */
  rowsWithin(start: number, end: number): RawRow[] {
    return this.sequences.flatMap((rows) => {
      if (rows[0].start >= end || rows[rows.length - 1].end <= start) return [];
      let first = 0;
      for (let high = rows.length; first < high;) {
        const middle = (first + high) >> 1;
        if (rows[middle].start < start && rows[middle].end <= start) first = middle + 1;
        else high = middle;
      }
      let last = first;
      while (last < rows.length && rows[last].start < end) last++;
      return rows.slice(first, last);
    });
  }

  find(file: string, line?: number): LineRow[] {
    const wanted = posix.normalize(file).replace(/^(\.\.\/)+/, "");
    const matches = this.header?.files.map((path) => path === wanted || path.endsWith(`/${wanted}`)) ?? [];
    if (!matches.includes(true)) return [];
    const rows = this.sequences
      .flat()
      .filter((row) => matches[row.file] && (line === undefined || row.line === line));
    return rows.map((row) => this.publish(row));
  }

  private get sequences(): RawRow[][] {
    const isUsable = (rows: RawRow[]) =>
      this.isCode(rows[0].start) && Number.isSafeInteger(rows[rows.length - 1].end);
    const read = (header: LineHeader) =>
      runLineProgram(header)
        .filter(isUsable)
        .sort((a, b) => a[0].start - b[0].start);
    return (this.knownSequences ??= this.header ? read(this.header) : []);
  }

  private publish(row: RawRow): LineRow {
    return {
      ...row,
      start: BigInt(row.start),
      end: BigInt(row.end),
      file: this.fileNumbered(row.file) ?? "",
    };
  }
}
