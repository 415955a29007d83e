import { builtin, type Type, typeName } from "@bpatch/symtab";
import { c } from "../../language/index.js";
import { BPatchError } from "../../library/index.js";
import type { BPatch_process } from "../../process/index.js";
import type { BPatch_value } from "../../types/values.js";
import { CommandError } from "../failure.js";
import { snippetText } from "../input.js";
import { parseOptions } from "../options.js";
import { REPORT_VERSION, toJson } from "../reports/format.js";
import { writeAll } from "../reports/output.js";
import { formatValue, isCString, quoted } from "../values.js";
import { whileAttached } from "./attached.js";

const LONGEST_STRING = 4096;

function describe(app: BPatch_process, value: BPatch_value, type: Type): string {
  try {
    if (isCString(type) && value) return quoted(app.getImage().readString(value as bigint, LONGEST_STRING));
  } catch (error) {
    if (!(error instanceof BPatchError)) throw error;
  }
  return formatValue(value, type);
}

export function evaluate(args: readonly string[]): number {
  const { values, positionals, program } = parseOptions(args, {
    pid: { type: "string", short: "p" },
    timeout: { type: "string", default: "10" },
    json: { type: "boolean" },
  });
  const words = [...positionals, ...program];
  if (words.length === 0) throw new CommandError("give an expression; see --help");
  const timeoutMs = 1000 * Number(values.timeout);
  if (!(timeoutMs > 0))
    throw new CommandError(`--timeout takes a number of seconds, not ${JSON.stringify(values.timeout)}`);
  const snippet = c(snippetText(words.join(" ")));

  const { type, text } = whileAttached(values.pid, (app) => {
    let type: Type = builtin.void;
    const value = app.oneTimeCode(snippet, { timeoutMs, noteType: (found) => (type = found) });
    return { type, text: value === undefined ? null : describe(app, value, type) };
  });
  writeAll(
    1,
    values.json
      ? toJson({ version: REPORT_VERSION, type: typeName(type), value: text })
      : text === null
        ? ""
        : `${text}\n`,
  );
  return 0;
}
