import { realpathSync } from "node:fs";
import { basename } from "node:path";
import { CodeObject } from "@bpatch/parse";
import { CommandError } from "../failure.js";
import { opening } from "../input.js";
import { parseOptions } from "../options.js";
import { coverFormatOf, coverFormatOptions, formatCoverage } from "../reports/coverage.js";
import { REPORT_VERSION, toJson } from "../reports/format.js";
import { Output } from "../reports/output.js";
import { readReport } from "../reports/read.js";
import { countText } from "../reports/text.js";

/** One entry for each key, in the order first seen. */
function combine<T>(entries: readonly T[], keyOf: (entry: T) => string, add: (sum: T, entry: T) => T): T[] {
  const sums = new Map<string, T>();
  for (const entry of entries) {
    const sum = sums.get(keyOf(entry));
    sums.set(keyOf(entry), sum ? add(sum, entry) : entry);
  }
  return [...sums.values()];
}

export function merge(args: readonly string[]): number {
  const { values, positionals, program } = parseOptions(args, {
    ...coverFormatOptions,
    binary: { type: "string", multiple: true },
    output: { type: "string", short: "o" },
  });
  const paths = [...positionals, ...program];
  if (paths.length === 0) throw new CommandError("give the reports to add up; see --help");
  const [format, output, reports] = [
    coverFormatOf(values),
    new Output(values.output, 1),
    paths.map(readReport),
  ];
  const odd = reports.findIndex((report) => "blocks" in report !== "blocks" in reports[0]);
  if (odd >= 0) throw new CommandError(`${paths[odd]} and ${paths[0]} are from different commands`);
  const skipped = combine(
    reports.flatMap((report) => report.skipped),
    ({ name, object }) => `${object} ${name}`,
    (first) => first,
  );

  if ("functions" in reports[0]) {
    if (format === "lcov" || format === "html")
      throw new CommandError(`--${format} needs reports of bpatch cover`);
    const functions = combine(
      reports.flatMap((report) => ("functions" in report ? report.functions : [])),
      ({ object, address, name }) => `${object} ${BigInt(address)} ${name}`,
      (sum, { calls }) => ({ ...sum, calls: sum.calls + calls }),
    );
    const report = { version: REPORT_VERSION, functions, skipped };
    output.write(format === "json" ? toJson(report) : countText(report, false), process.pid);
    return 0;
  }
  const blocks = combine(
    reports.flatMap((report) => ("blocks" in report ? report.blocks : [])),
    (block) => `${block.object} ${BigInt(block.address)} ${block.function}`,
    (sum, { hits }) => ({ ...sum, hits: sum.hits + hits }),
  );
  if (format === "lcov" && !values.binary)
    throw new CommandError("--lcov needs --binary FILE, for its line table");
  const binaries = (values.binary ?? []).map((path) => {
    const code = opening(path, (each) => CodeObject.openFile(each));
    return { code, names: [basename(path), basename(realpathSync(path)), code.symtab.soname] };
  });
  const codeOf = (object: string) => binaries.find(({ names }) => names.includes(object))?.code;
  output.write(formatCoverage({ version: REPORT_VERSION, blocks, skipped }, format, codeOf), process.pid);
  return 0;
}
