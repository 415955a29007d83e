import { formatAddress } from "../../library/arguments.js";
import { CommandError } from "../failure.js";
import { parseOptions, targetOf, targetOptions } from "../options.js";
import { type CountReport, REPORT_VERSION, toJson } from "../reports/format.js";
import { Output } from "../reports/output.js";
import { countText } from "../reports/text.js";
import { Selection, selectionOptions } from "../session/selection.js";
import { Session } from "../session/session.js";
import { Counters, type Counting } from "./counters.js";
import { Tally } from "./tally.js";

export async function count(args: readonly string[]): Promise<number> {
  const parsed = parseOptions(args, {
    ...selectionOptions,
    ...targetOptions,
    json: { type: "boolean" },
    output: { type: "string", short: "o" },
  });
  const { values } = parsed;
  const [target, selection, output] = [targetOf(parsed), new Selection(values), new Output(values.output)];
  const counting: Counting = {
    tally: new Tally(),
    plan: (fn) => ({ addresses: [fn.entry], places: [{ kind: "entry" }] }),
  };
  const { status, pid, missing } = await new Session(
    target,
    selection,
    (app) => new Counters(app, counting),
  ).run();

  const { functions, skipped } = counting.tally;
  const report: CountReport = {
    version: REPORT_VERSION,
    functions: functions.map(({ name, object, entry, counts }) => ({
      name,
      object: object.name,
      address: formatAddress(entry),
      calls: counts[0],
    })),
    skipped,
  };
  if (!missing || functions.length + skipped.length > 0) {
    output.write(values.json ? toJson(report) : countText(report, selection.namesFunctions), pid);
  }
  if (missing) throw new CommandError(missing);
  return status;
}
