import type { CodeObject } from "@bpatch/parse";
import { CommandError } from "../failure.js";
import { type CoverReport, toJson } from "./format.js";
import { toHtml } from "./html.js";
import { toLcov } from "./lcov.js";
import { sourceCoverage } from "./sources.js";
import { coverText } from "./text.js";

export const coverFormatOptions = {
  json: { type: "boolean" },
  lcov: { type: "boolean" },
  html: { type: "boolean" },
} as const;

export type CoverFormat = keyof typeof coverFormatOptions | "text";

export function coverFormatOf(values: { json?: boolean; lcov?: boolean; html?: boolean }): CoverFormat {
  const [format = "text", other] = (["json", "lcov", "html"] as const).filter((each) => values[each]);
  if (other) throw new CommandError(`--${format} and --${other} cannot go together`);
  return format;
}

export function formatCoverage(
  report: CoverReport,
  format: CoverFormat,
  codeOf: (object: string) => CodeObject | undefined,
): string {
  if (format === "json") return toJson(report);
  const files = sourceCoverage(report, codeOf);
  if (format === "lcov" && files.length === 0)
    throw new CommandError("--lcov needs line tables: compile with -g");
  return format === "lcov"
    ? toLcov(files)
    : format === "html"
      ? toHtml(report, files)
      : coverText(report, files);
}
