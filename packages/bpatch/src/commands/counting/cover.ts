import type { BPatch_function } from "../../image/index.js";
import { formatAddress } from "../../library/arguments.js";
import { CommandError } from "../failure.js";
import { parseOptions, targetOf, targetOptions } from "../options.js";
import { type CoverReport, REPORT_VERSION, toJson } from "../reports/format.js";
import { Output } from "../reports/output.js";
import { coverText } from "../reports/text.js";
import { Selection, selectionOptions } from "../session/selection.js";
import { Session } from "../session/session.js";
import { Counters, type Counting, type CountingPlan } from "./counters.js";
import { Tally } from "./tally.js";

function everyBlock({ parsed: { graph } }: BPatch_function): CountingPlan {
  const addresses = Array.from({ length: graph.blockCount }, (_, block) => graph.start(block));
  return { addresses, places: addresses.map((address) => ({ kind: "block", address })) };
}

export async function cover(args: readonly string[]): Promise<number> {
  const parsed = parseOptions(args, {
    ...selectionOptions,
    ...targetOptions,
    json: { type: "boolean" },
    output: { type: "string", short: "o" },
  });
  const { values } = parsed;
  const [target, selection, output] = [targetOf(parsed), new Selection(values), new Output(values.output)];
  const counting: Counting = { tally: new Tally(), plan: everyBlock };
  const { status, pid, missing } = await new Session(
    target,
    selection,
    (app) => new Counters(app, counting),
  ).run();

  const { functions, skipped } = counting.tally;
  const blocks = functions.flatMap(({ name, object, addresses, counts }) =>
    addresses.map((address, at) => ({
      function: name,
      object: object.name,
      address: formatAddress(address),
      hits: counts[at],
    })),
  );
  const report: CoverReport = { version: REPORT_VERSION, blocks, skipped };
  if (!missing || functions.length + skipped.length > 0)
    output.write(values.json ? toJson(report) : coverText(report), pid);
  if (missing) throw new CommandError(missing);
  return status;
}
