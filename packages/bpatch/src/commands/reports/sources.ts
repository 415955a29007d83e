import type { CodeObject } from "@bpatch/parse";
import { type DebugInfo, debugInfoOf, FormatError, type LineRow } from "@bpatch/symtab";
import { printable } from "../terminal.js";
import type { BlockCount, CoverReport } from "./format.js";

export interface SourceCoverage {
  readonly path: string;
  /** How often each line that has code ran. */
  readonly lines: Map<number, number>;
  /** By symbol. */
  readonly functions: Map<string, { readonly line: number; readonly calls: number }>;
}

export const linesRun = ({ lines }: SourceCoverage): number =>
  [...lines.values()].filter((hits) => hits > 0).length;

function rowsOver(info: DebugInfo, start: number, end: number): LineRow[] {
  const rows: LineRow[] = [];
  for (let address = start; address < end;) {
    const here = info.linesAt(address);
    rows.push(...here.filter((row) => row.line > 0 && (row.end > row.start || Number(row.start) >= start)));
    address = Math.max(address + 1, Number(here.at(0)?.end ?? end));
  }
  return rows;
}

function addObject(
  files: Map<string, SourceCoverage>,
  code: CodeObject,
  blocks: readonly BlockCount[],
): void {
  const info = debugInfoOf(code.symtab);
  if (!info) return;
  const fileAt = (path: string) => {
    const file: SourceCoverage = files.get(path) ?? { path, lines: new Map(), functions: new Map() };
    files.set(path, file);
    return file;
  };
  // A line counts as often as its busiest block in each function, and those add up over its inlined copies.
  const busiest = new Map<string, number>();
  for (const { address: text, hits } of blocks) {
    const address = Number(text);
    const fn = code.functionContaining(address);
    const block = fn?.graph.blockAt(address) ?? -1;
    const rows = fn && block >= 0 ? rowsOver(info, address, fn.graph.end(block)) : [];
    if (fn?.graph.entry === address && rows.length > 0) {
      const { file, line } = info.functionAt(address)?.declaration ?? rows[0];
      fileAt(file).functions.set(fn.name, { line, calls: hits });
    }
    for (const { file, line } of rows) {
      const key = `${fn?.address} ${line} ${file}`;
      const [{ lines }, before] = [fileAt(file), busiest.get(key) ?? 0];
      lines.set(line, (lines.get(line) ?? 0) + Math.max(0, hits - before));
      busiest.set(key, Math.max(before, hits));
    }
  }
}

/** Block counts as counts of source lines, for the objects that have debug information. */
export function sourceCoverage(
  report: CoverReport,
  codeOf: (object: string) => CodeObject | undefined,
): SourceCoverage[] {
  const files = new Map<string, SourceCoverage>();
  for (const name of new Set(report.blocks.map(({ object }) => object))) {
    const code = codeOf(name);
    try {
      if (code)
        addObject(
          files,
          code,
          report.blocks.filter(({ object }) => object === name),
        );
    } catch (error) {
      if (!(error instanceof FormatError)) throw error;
      process.stderr.write(`bpatch: lines are missing for ${printable(`${name}: ${error.message}`)}\n`);
    }
  }
  return [...files.values()].filter(({ lines }) => lines.size > 0).sort((a, b) => (a.path < b.path ? -1 : 1));
}
