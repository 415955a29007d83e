import { grouped, plural, printable, table } from "../terminal.js";
import type { CountReport, CoverReport, Skipped } from "./format.js";
import { linesRun, type SourceCoverage } from "./sources.js";

const MOST_SKIPPED_SHOWN = 10;

export function skippedText(skipped: readonly Skipped[]): string {
  const lines = skipped
    .slice(0, MOST_SKIPPED_SHOWN)
    .map((each) => `skipped ${each.name} in ${each.object}: ${each.reason}`);
  if (skipped.length > lines.length)
    lines.push(`and ${skipped.length - lines.length} more, which --json lists`);
  return lines.map((line) => `${printable(line)}\n`).join("");
}

export const percentage = (part: number, whole: number): string =>
  `${Math.floor((100 * part) / Math.max(whole, 1))}%`;

/** The most called first. Those never called are only counted, unless they were asked for by name. */
export function countText({ functions, skipped }: CountReport, showsUncalled: boolean): string {
  const shown = functions.filter(({ calls }) => calls > 0 || showsUncalled).sort((a, b) => b.calls - a.calls);
  const rows = shown.map(({ calls, name, object }) => [calls, name, object]);
  const hidden = functions.length - shown.length;
  const rest = hidden > 0 ? `${plural(hidden, "other function")} had no call\n` : "";
  return table(["calls", "function", "object"], rows) + rest + skippedText(skipped);
}

export interface FunctionSummary {
  readonly name: string;
  readonly object: string;
  run: number;
  all: number;
}

export function summariseFunctions({ blocks }: CoverReport): FunctionSummary[] {
  const functions = new Map<string, FunctionSummary>();
  for (const { function: name, object, hits } of blocks) {
    const sum = functions.get(`${object} ${name}`) ?? { name, object, run: 0, all: 0 };
    functions.set(`${object} ${name}`, sum);
    sum.run += Number(hits > 0);
    sum.all++;
  }
  return [...functions.values()];
}

export function coverTotal(functions: readonly FunctionSummary[]): string {
  const [run, all] = (["run", "all"] as const).map((key) =>
    functions.reduce((sum, each) => sum + each[key], 0),
  );
  const entered = functions.filter((each) => each.run > 0).length;
  return `${percentage(run, all)} of ${plural(all, "block")} ran, in ${grouped(entered)} of ${plural(functions.length, "function")}`;
}

/** The functions that ran, then the source files if debug information tells of any. */
export function coverText(report: CoverReport, files: readonly SourceCoverage[]): string {
  const functions = summariseFunctions(report);
  const functionRows = functions
    .filter(({ run }) => run > 0)
    .map(({ name, object, run, all }) => [percentage(run, all), run, all, name, object]);
  const fileRows = files.map((file) => [
    percentage(linesRun(file), file.lines.size),
    linesRun(file),
    file.lines.size,
    file.path,
  ]);
  const parts = [
    table(["covered", "run", "blocks", "function", "object"], functionRows),
    ...(files.length > 0 ? [table(["covered", "run", "lines", "file"], fileRows)] : []),
    `${coverTotal(functions)}\n${skippedText(report.skipped)}`,
  ];
  return parts.join("\n");
}
