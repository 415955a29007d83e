import { CodeObject } from "@bpatch/parse";
import type { Target } from "test-support";
import * as assert from "uvu/assert";
import { fixture } from "../support.js";
import { strippedCopy } from "./entries.js";
import { buildWithListing } from "./listing.js";

/** Asserts that a stripped build of switches.c has exactly the tables of its assembly listing. */
export function checkSwitches(compiler: string, flags: readonly string[], target?: Target): void {
  // On some machines gcc prefers a chain of comparisons for switches as small as these.
  const eager = target && compiler === "gcc" ? ["--param=case-values-threshold=4"] : [];
  const { program, tables, addressOf } = buildWithListing(
    fixture("switches.c"),
    compiler,
    [...flags, ...eager],
    target,
  );
  const code = CodeObject.openFile(strippedCopy(program, target));
  const graphs = code.functions().map(({ graph }) => graph);
  const found = graphs.flatMap(({ jumpTables }) => jumpTables);
  assert.ok(tables.size >= 11);
  assert.equal(
    graphs.flatMap(({ unresolvedJumps }) => unresolvedJumps),
    [],
  );

  const dispatch = code.functionAt(addressOf.get("computed_goto")!).graph.jumpTables;
  assert.ok(dispatch.length > 0);
  for (const { targets } of dispatch) assert.is(targets.length, 4);
  for (const [address, targets] of tables) {
    const jumps = found.filter(({ table }) => table?.start === address);
    assert.ok(jumps.length > 0, `no jump through the table at ${address.toString(16)}`);
    for (const jump of jumps) assert.equal(jump.targets, targets);
  }
  assert.equal(
    found.filter((jump) => !dispatch.includes(jump) && !tables.has(jump.table!.start)),
    [],
  );
}
