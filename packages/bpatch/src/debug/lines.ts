import type { LineRow } from "@bpatch/symtab";
import type { BPatch_module } from "../image/module.js";
import type { BPatch_object } from "../image/object.js";

export interface SourceLine {
  readonly file: string;
  readonly line: number;
}

/** The addresses from `start` up to, but not including, `end`. */
export interface SourceRange {
  readonly start: bigint;
  readonly end: bigint;
}

export function sourceLinesOf(object: BPatch_object, linkAddress: number): SourceLine[] {
  const rows = object.debug((info) => info.linesAt(linkAddress)) ?? [];
  const lines = new Map(rows.map(({ file, line }) => [`${line} ${file}`, { file, line }]));
  return [...lines.values()].filter(({ line }) => line > 0);
}

/** The code of a line among some rows, with neighbours joined. If not exact, the next line that has code does. */
export function lineRangesIn(
  rows: readonly LineRow[],
  line: number,
  isExact: boolean,
  bias: number,
): SourceRange[] {
  const withCode = rows.filter((row) => row.end > row.start && row.line >= line);
  const chosen = isExact ? line : withCode.reduce((lowest, row) => Math.min(lowest, row.line), Infinity);
  const ranges: { start: bigint; end: bigint }[] = [];
  for (const row of withCode
    .filter((each) => each.line === chosen)
    .sort((a, b) => Number(a.start - b.start))) {
    const [start, end, last] = [row.start + BigInt(bias), row.end + BigInt(bias), ranges.at(-1)];
    if (last?.end === start) last.end = end;
    else ranges.push({ start, end });
  }
  return ranges;
}

/** One row of a line table. */
export class BPatch_statement {
  /** @internal */
  constructor(
    private readonly owner: BPatch_module,
    private readonly row: LineRow,
    private readonly bias: number,
  ) {}

  module(): BPatch_module {
    return this.owner;
  }

  fileName(): string {
    return this.row.file;
  }

  lineNumber(): number {
    return this.row.line;
  }

  /** The column; -1 if it is not known. */
  lineOffset(): number {
    return this.row.column || -1;
  }

  startAddr(): bigint {
    return this.row.start + BigInt(this.bias);
  }

  endAddr(): bigint {
    return this.row.end + BigInt(this.bias);
  }
}
