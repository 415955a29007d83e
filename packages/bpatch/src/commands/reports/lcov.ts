import { printable } from "../terminal.js";
import { linesRun, type SourceCoverage } from "./sources.js";

function record(file: SourceCoverage): string[] {
  const functions = [...file.functions].map(([name, facts]) => ({
    name: printable(name).replaceAll(",", ";"),
    ...facts,
  }));
  return [
    "TN:",
    `SF:${printable(file.path)}`,
    ...functions.map(({ name, line }) => `FN:${line},${name}`),
    ...functions.map(({ name, calls }) => `FNDA:${calls},${name}`),
    `FNF:${functions.length}`,
    `FNH:${functions.filter(({ calls }) => calls > 0).length}`,
    ...[...file.lines].sort(([a], [b]) => a - b).map(([line, hits]) => `DA:${line},${hits}`),
    `LF:${file.lines.size}`,
    `LH:${linesRun(file)}`,
    "end_of_record",
  ];
}

/** The tracefile format that `genhtml` and most coverage services read. */
export const toLcov = (files: readonly SourceCoverage[]): string =>
  files
    .flatMap(record)
    .map((line) => `${line}\n`)
    .join("");
