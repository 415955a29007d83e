import { parseOptions } from "../options.js";
import { REPORT_VERSION, toJson } from "../reports/format.js";
import { writeAll } from "../reports/output.js";
import { type Paint, paintFor, printable } from "../terminal.js";
import { type Listing, listingOf } from "./listing.js";
import { openArgument, pickFunctions } from "./open.js";

function text({ name, address, blocks, problem }: Listing, paint: Paint): string {
  const lines = blocks.flatMap(({ instructions }) =>
    instructions.map(({ address, bytes, text, callee }, at) => {
      const comment = callee === undefined ? "" : paint("cyan", `  ; ${printable(callee)}`);
      return `${at === 0 ? ">" : " "} ${address}  ${paint("dim", bytes.padEnd(22))}  ${text}${comment}\n`;
    }),
  );
  return `${paint("bold", printable(name))} at ${address}:\n${lines.join("")}${problem ? `incomplete: ${printable(problem)}\n` : ""}\n`;
}

export function disasm(args: readonly string[]): number {
  const parsed = parseOptions(args, { json: { type: "boolean" } });
  const { symtab, rest } = openArgument(parsed);
  const functions = pickFunctions(symtab, rest);
  if (parsed.values.json) {
    const flat = ({ name, address, blocks }: Listing) => ({
      name,
      address,
      instructions: blocks.flatMap((block) => block.instructions),
    });
    writeAll(1, toJson({ version: REPORT_VERSION, functions: functions.map(listingOf).map(flat) }));
    return 0;
  }
  const paint = paintFor(1);
  for (const fn of functions) if (!writeAll(1, text(listingOf(fn), paint))) break;
  return 0;
}
