import { build } from "@bpatch/codegen";
import { c } from "../../language/index.js";
import { formatAddress } from "../../library/arguments.js";
import { snippetText } from "../input.js";
import { parseOptions, targetOf, targetOptions } from "../options.js";
import { type CountReport, REPORT_VERSION, toJson } from "../reports/format.js";
import { Output } from "../reports/output.js";
import { countText } from "../reports/text.js";
import { Selection, selectionOptions } from "../session/selection.js";
import { Session } from "../session/session.js";
import { CommandError } from "../failure.js";
import { Counters, type Counting } from "./counters.js";
import { Tally } from "./tally.js";

/** Counts only the calls at whose entry a condition holds. */
function conditional(text: string): Counting["wrap"] {
  const condition = c(text);
  return (add, fn) => {
    const point = fn.pointAt({ kind: "entry" });
    return { snippet: build.ifElse(fn.space.exprOf(condition), add), point, signature: () => fn.signature };
  };
}

export async function count(args: readonly string[]): Promise<number> {
  const parsed = parseOptions(args, {
    ...selectionOptions,
    ...targetOptions,
    if: { type: "string" },
    json: { type: "boolean" },
    output: { type: "string", short: "o" },
  });
  const { values } = parsed;
  const [target, selection, output] = [targetOf(parsed), new Selection(values), new Output(values.output)];
  const tally = new Tally();
  const counting: Counting = {
    tally,
    plan: (fn) => ({ addresses: [fn.entry], places: [{ kind: "entry" }] }),
    wrap: values.if === undefined ? undefined : conditional(snippetText(values.if)),
  };
  const session = new Session(
    target,
    selection,
    (app) => new Counters(app, counting),
    () => {
      const [first] = tally.skipped;
      if (first && tally.functions.length === 0)
        throw new CommandError(`cannot instrument ${first.name}: ${first.reason}`);
    },
  );

  return session.run(({ pid, missing }) => {
    const functions = tally.functions.map(({ name, object, entry, counts }) => ({
      name,
      object: object.name,
      address: formatAddress(entry),
      calls: counts[0],
    }));
    if (missing && functions.length === 0) return;
    const report: CountReport = { version: REPORT_VERSION, functions, skipped: tally.skipped };
    output.write(values.json ? toJson(report) : countText(report, selection.namesFunctions), pid);
  });
}
