import { type DebugInfo, debugInfoOf, type LineRow } from "@bpatch/symtab";
import { formatAddress } from "../../library/arguments.js";
import { CommandError } from "../failure.js";
import { parseOptions } from "../options.js";
import { REPORT_VERSION, toJson } from "../reports/format.js";
import { writeAll } from "../reports/output.js";
import { table } from "../terminal.js";
import { openArgument } from "./open.js";

function rowsFor(info: DebugInfo, query: string): LineRow[] {
  const [, file, line] = /^(.*?)(?::(\d+))?$/s.exec(query) ?? [];
  const isAddress = /^0x[\da-f]+$/i.test(query);
  const rows = isAddress
    ? info.linesAt(BigInt(query)).slice(0, 1)
    : info.findLines(file, line ? Number(line) : undefined);
  if (rows.length === 0)
    throw new CommandError(isAddress ? `no source line is at ${query}` : `no code comes from ${query}`);
  return rows;
}

export function lines(args: readonly string[]): number {
  const parsed = parseOptions(args, { json: { type: "boolean" } });
  const { symtab, rest } = openArgument(parsed);
  const info = debugInfoOf(symtab);
  if (!info) throw new CommandError(`${symtab.name} has no debug information`);
  const rows =
    rest.length > 0
      ? rest.flatMap((query) => rowsFor(info, query))
      : info.units().flatMap((unit) => unit.lines());
  const found = rows.map(({ start, end, file, line, column }) => {
    const inner = info
      .inlinedAt(start)
      .filter(({ ranges }) => ranges.some((range) => range.start <= start && start < range.end));
    const functions = [...inner, info.functionAt(start)].flatMap((each) => each?.qualifiedName ?? []);
    return { start: formatAddress(start), end: formatAddress(end), file, line, column, functions };
  });
  const cells = found.map((row) => [
    row.start,
    row.end,
    `${row.file}:${row.line}${row.column ? `:${row.column}` : ""}`,
    row.functions.join(" in "),
  ]);
  const json = () => toJson({ version: REPORT_VERSION, lines: found });
  writeAll(1, parsed.values.json ? json() : table(["start", "end", "source", "function"], cells));
  return 0;
}
