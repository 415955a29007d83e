import { plural, printable, table } from "../terminal.js";
import type { CountReport, CoverReport, Skipped } from "./format.js";

const MOST_SKIPPED_SHOWN = 10;

function skippedText(skipped: readonly Skipped[]): string {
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

export function coverText({ blocks, skipped }: CoverReport): string {
  const functions = new Map<string, { name: string; object: string; run: number; all: number }>();
  for (const { function: name, object, hits } of blocks) {
    const sum = functions.get(`${object} ${name}`) ?? { name, object, run: 0, all: 0 };
    functions.set(`${object} ${name}`, { ...sum, run: sum.run + Number(hits > 0), all: sum.all + 1 });
  }
  const entered = [...functions.values()].filter(({ run }) => run > 0);
  const rows = entered.map(({ name, object, run, all }) => [percentage(run, all), run, all, name, object]);
  const run = entered.reduce((sum, each) => sum + each.run, 0);
  const total =
    `${percentage(run, blocks.length)} of ${plural(blocks.length, "block")} ran, ` +
    `in ${entered.length} of ${plural(functions.size, "function")}\n`;
  return table(["covered", "run", "blocks", "function", "object"], rows) + total + skippedText(skipped);
}
