import { formatOf } from "../../rewriting/files.js";
import { CommandError } from "../failure.js";
import { parseOptions } from "../options.js";
import { Selection, selectionOptions } from "../session/selection.js";
import { rewriteElf } from "./elf.js";
import { rewriteWasm } from "./wasm.js";

export interface RewriteRequest {
  readonly input: string;
  readonly output: string;
  /** Whether every block is counted, and not just calls. */
  readonly blocks: boolean;
  readonly selection: Selection;
  /** The options that `selection` was made from. */
  readonly patterns: { function?: string[]; module?: string[]; exclude?: string[] };
  /** Where the copy is to leave its counts. */
  readonly counts: string | undefined;
}

export function rewrite(args: readonly string[]): number {
  const { values, positionals, program } = parseOptions(args, {
    ...selectionOptions,
    blocks: { type: "boolean" },
    counts: { type: "string" },
    output: { type: "string", short: "o" },
  });
  const [input, ...others] = [...positionals, ...program];
  if (input === undefined || others.length > 0) throw new CommandError("give one file; see --help");
  if (values.output === undefined) throw new CommandError("give the copy's name with -o");
  const request: RewriteRequest = {
    input,
    output: values.output,
    blocks: values.blocks ?? false,
    selection: new Selection(values),
    patterns: values,
    counts: values.counts,
  };
  if (formatOf(input) === "wasm") return rewriteWasm(request);
  return rewriteElf(request);
}
