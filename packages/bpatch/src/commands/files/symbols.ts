import { formatAddress } from "../../library/arguments.js";
import { parseOptions } from "../options.js";
import { REPORT_VERSION, toJson } from "../reports/format.js";
import { writeAll } from "../reports/output.js";
import { table } from "../terminal.js";
import { displayName, openArgument, symbolTest } from "./open.js";

export function symbols(args: readonly string[]): number {
  const parsed = parseOptions(args, { json: { type: "boolean" } });
  const { symtab, rest } = openArgument(parsed);
  const tests = rest.map(symbolTest);
  const found = symtab
    .symbols()
    .filter(({ name }) => tests.length === 0 || tests.some((test) => test(name)))
    .sort((a, b) => Number(a.address - b.address))
    .map(({ name, address, size, type, binding, version }) => ({
      name: displayName(name),
      symbol: name,
      version,
      address: formatAddress(address),
      size,
      type,
      binding,
    }));
  const rows = found.map((each) => [
    each.address,
    each.size,
    each.type,
    each.binding,
    each.name + (each.version ? `@${each.version}` : ""),
  ]);
  const json = () => toJson({ version: REPORT_VERSION, symbols: found });
  writeAll(1, parsed.values.json ? json() : table(["address", "size", "type", "binding", "name"], rows));
  return 0;
}
