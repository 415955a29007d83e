import type { BPatch_function } from "../../image/index.js";
import { formatAddress } from "../../library/arguments.js";
import { parseOptions, targetOf, targetOptions } from "../options.js";
import { coverFormatOf, coverFormatOptions, formatCoverage } from "../reports/coverage.js";
import { type CoverReport, REPORT_VERSION } from "../reports/format.js";
import { Output } from "../reports/output.js";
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
    ...coverFormatOptions,
    output: { type: "string", short: "o" },
  });
  const { values } = parsed;
  const [target, selection, output] = [targetOf(parsed), new Selection(values), new Output(values.output)];
  const format = coverFormatOf(values);
  const counting: Counting = { tally: new Tally(), plan: everyBlock };

  return new Session(target, selection, (app) => new Counters(app, counting)).run(({ pid, missing }) => {
    const { functions, skipped } = counting.tally;
    if (missing && functions.length === 0) return;
    const blocks = functions.flatMap(({ name, object, addresses, counts }) =>
      addresses.map((address, at) => ({
        function: name,
        object: object.name,
        address: formatAddress(address),
        hits: counts[at],
      })),
    );
    const report: CoverReport = {
      version: REPORT_VERSION,
      blocks: blocks.filter(({ hits }) => hits >= 0),
      skipped,
    };
    const objects = new Map(functions.map(({ object }) => [object.name, object]));
    output.write(
      formatCoverage(report, format, (name) => objects.get(name)?.code),
      pid,
    );
  });
}
