import { CommandError } from "../failure.js";
import { readBytes, readText } from "../input.js";
import { isCountsFile, reportOfCounts } from "./counts.js";
import { type CountReport, type CoverReport, REPORT_VERSION } from "./format.js";

type Shape = Record<string, (value: unknown) => boolean>;

const isText = (value: unknown) => typeof value === "string";
const isAddress = (value: unknown) => typeof value === "string" && /^0x[\da-f]+$/i.test(value);
const isCount = (value: unknown) => Number.isInteger(value) && Number(value) >= 0;

const shapes: Record<string, Shape> = {
  functions: { name: isText, object: isText, address: isAddress, calls: isCount },
  blocks: { function: isText, object: isText, address: isAddress, hits: isCount },
  skipped: { name: isText, object: isText, reason: isText },
};

const member = (value: unknown, key: string) => (value as Record<string, unknown> | null | undefined)?.[key];

/** Reads a report that `--json` wrote, or a counts file, from this release or an earlier one. */
export function readReport(path: string): CountReport | CoverReport {
  const refusal = (problem: string) =>
    new CommandError(`${path} is not a report of bpatch count or cover: ${problem}`);
  const bytes = readBytes(path);
  if (isCountsFile(bytes)) return reportOfCounts(bytes, path);
  let report: unknown;
  try {
    report = JSON.parse(readText(path, bytes));
  } catch (error) {
    throw error instanceof SyntaxError ? refusal("it is not JSON") : error;
  }
  const version = member(report, "version");
  if (typeof version !== "number") throw refusal("it has no version");
  if (version !== REPORT_VERSION)
    throw new CommandError(`${path} has format version ${version}, which this release cannot read`);
  for (const key of [member(report, "blocks") ? "blocks" : "functions", "skipped"]) {
    const entries = member(report, key);
    if (!Array.isArray(entries)) throw refusal(`it has no list of ${key}`);
    for (const [field, isValid] of Object.entries(shapes[key])) {
      const wrong = entries.findIndex((entry) => !isValid(member(entry, field)));
      if (wrong >= 0) throw refusal(`entry ${wrong + 1} of ${key} has no valid ${field}`);
    }
  }
  return report as CountReport | CoverReport;
}
