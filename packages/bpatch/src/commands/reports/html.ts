import { statSync } from "node:fs";
import { readText } from "../input.js";
import { grouped } from "../terminal.js";
import type { CoverReport } from "./format.js";
import { linesRun, type SourceCoverage } from "./sources.js";
import { coverTotal, percentage, summariseFunctions } from "./text.js";

const LARGEST_SOURCE_BYTES = 8 << 20;

const STYLE = `
:root { color-scheme: light dark; --run: #2da44e; --missed: #e5534b; --rule: #8884 }
body { font: 15px/1.45 system-ui, sans-serif; max-width: 72rem; margin: 2rem auto; padding: 0 1rem }
h1 { margin-bottom: 0 } h2 { margin-top: 2rem; font-size: 1.15rem; overflow-wrap: anywhere }
table { border-collapse: collapse; width: 100% }
th { text-align: left; border-bottom: 1px solid var(--rule) }
td, th { padding: .15rem .6rem } td { overflow-wrap: anywhere }
.number { text-align: right; white-space: nowrap; width: 1%; font-variant-numeric: tabular-nums }
.bar { width: 8rem; height: .6rem; background: var(--missed); border-radius: .3rem; overflow: hidden }
.bar div { height: 100%; background: var(--run) }
.source { font: 13px/1.35 ui-monospace, monospace; border: 1px solid var(--rule) }
.source td { padding: 0 .6rem; white-space: pre-wrap; tab-size: 4 } .source .number { opacity: .7; white-space: nowrap }
.run { background: color-mix(in srgb, var(--run) 16%, transparent) }
.missed { background: color-mix(in srgb, var(--missed) 24%, transparent) }
`;

const escape = (text: string) => text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
const number = (value: string | number) =>
  `<td class="number">${typeof value === "number" ? grouped(value) : value}</td>`;

function summary(
  heading: string,
  unit: string,
  rows: readonly { label: string; run: number; all: number }[],
): string {
  const cells = rows.map(({ label, run, all }) => {
    const bar = `<td class="number"><div class="bar"><div style="width:${percentage(run, all)}"></div></div></td>`;
    return `<tr><td>${label}</td>${bar}${number(percentage(run, all))}${number(run)}${number(all)}</tr>`;
  });
  const head = `<tr><th>${heading}</th><th></th>${["covered", "run", unit].map((each) => `<th class="number">${each}</th>`).join("")}</tr>`;
  return rows.length > 0 ? `<h2>By ${heading}</h2><table>${head}\n${cells.join("\n")}</table>` : "";
}

/** The path comes from a binary, so it may be anything. */
function textOf(path: string): string[] | undefined {
  try {
    const stats = statSync(path);
    return stats.isFile() && stats.size < LARGEST_SOURCE_BYTES
      ? readText(path).replace(/\n$/, "").split("\n")
      : undefined;
  } catch {
    return undefined;
  }
}

function listing({ path, lines }: SourceCoverage, index: number): string {
  const text = textOf(path);
  const numbers = text ? text.map((_, at) => at + 1) : [...lines.keys()].sort((a, b) => a - b);
  const rows = numbers.map((line) => {
    const hits = lines.get(line);
    const kind = hits === undefined ? "" : ` class="${hits > 0 ? "run" : "missed"}"`;
    return `<tr${kind}>${number(String(line))}${number(hits ?? "")}<td>${escape(text?.[line - 1] ?? "")}</td></tr>`;
  });
  const note = text ? "" : "<p>The source file could not be read.</p>";
  return `<h2 id="file-${index}">${escape(path)}</h2>${note}<table class="source">\n${rows.join("\n")}</table>`;
}

/** One page that needs no other file and runs no script. */
export function toHtml(report: CoverReport, files: readonly SourceCoverage[]): string {
  const functions = summariseFunctions(report);
  const objects = escape([...new Set(functions.map(({ object }) => object))].join(", "));
  const fileRows = files.map((file, index) => ({
    label: `<a href="#file-${index}">${escape(file.path)}</a>`,
    run: linesRun(file),
    all: file.lines.size,
  }));
  const skipped = report.skipped.map(({ name, reason }) => `<li>${escape(`${name}: ${reason}`)}</li>`);
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width">
<title>Coverage of ${objects}</title>
<style>${STYLE}</style>
<h1>Coverage of ${objects}</h1>
<p>${coverTotal(functions)}.</p>
${summary("file", "lines", fileRows)}
${summary(
  "function",
  "blocks",
  functions.map((each) => ({ ...each, label: escape(each.name) })),
)}
${skipped.length > 0 ? `<h2>Not instrumented</h2><ul>${skipped.join("\n")}</ul>` : ""}
${files.map(listing).join("\n")}
</html>
`;
}
