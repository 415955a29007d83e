import { readFileSync } from "node:fs";
import { UnsupportedMachineError } from "@bpatch/instruction";
import { CodeObject } from "@bpatch/parse";
import { FormatError, Symtab } from "@bpatch/symtab";
import fc from "fast-check";
import { compile } from "test-support";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { blocksOf, fixture } from "./support.js";

function analyse(bytes: Uint8Array): void {
  const code = new CodeObject(Symtab.openBytes(bytes, "damaged"));
  for (const fn of code.functions()) {
    const { graph } = fn;
    assert.is(graph.start(graph.entryBlock), fn.address);
    for (const block of blocksOf(graph))
      assert.ok(graph.end(block) > graph.start(block) && fn.liveness.atStart(block));
    for (const { address } of fn.arrivals) assert.ok(graph.blockContaining(address) >= 0);
    code.paddingAt(graph.end(0));
  }
}

for (const flags of [[], ["-s"]]) {
  test(`a damaged ${flags.length > 0 ? "stripped " : ""}program gives well-formed graphs or a FormatError`, () => {
    const bytes = readFileSync(
      compile(fixture("endings.c"), ["-O2", "-w", "-Wl,-z,noseparate-code", ...flags]),
    );
    const change = fc.tuple(fc.nat(bytes.length - 1), fc.nat(255));
    const property = fc.property(fc.array(change, { minLength: 10, maxLength: 60 }), (changes) => {
      const copy = Uint8Array.from(bytes);
      // The file header is spared, or little else would be reached.
      for (const [offset, value] of changes) if (offset >= 64) copy[offset] = value;
      try {
        analyse(copy);
      } catch (error) {
        if (!(error instanceof FormatError)) throw error;
      }
    });
    fc.assert(property, { seed: 1, numRuns: 300, endOnFailure: true, includeErrorInReport: true });
  });
}

test("files that cannot be analysed are refused with the reason", () => {
  const bytes = readFileSync(compile(fixture("endings.c"), ["-w"]));
  const SPARC_V9 = 43;
  bytes.writeUInt16LE(SPARC_V9, 18);
  assert.throws(
    () => new CodeObject(Symtab.openBytes(bytes, "other")),
    (error) => error instanceof UnsupportedMachineError,
  );
  assert.throws(() => CodeObject.openFile(compile(fixture("endings.c"), ["-w", "-c"])), /has to be linked/);
});

test.run();
