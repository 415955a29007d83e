import { basename } from "node:path";
import { build } from "@bpatch/codegen";
import { builtin } from "@bpatch/symtab";
import type { Insertion } from "../../engine/index.js";
import { BPatch_wasmEdit } from "../../rewriting/wasm/wasm-edit.js";
import { CommandError } from "../failure.js";
import type { RewriteRequest } from "./rewrite.js";
import { collectorScript, COUNTS_SECTION } from "./wasm-collector.js";

const COUNTER_BYTES = 8;

export function rewriteWasm({ input, output, blocks, selection, counts }: RewriteRequest): number {
  const edit = BPatch_wasmEdit.open(input);
  const [object] = edit.getImage().getObjects();
  const chosen = selection.functionsIn(object);
  const missing = selection.whatIsMissing([object]);
  if (missing) throw new CommandError(missing);
  if (chosen.length === 0) throw new CommandError(`${input} has no function to count`);

  const functions = chosen.map(({ fn, name }) => ({
    name,
    addresses: blocks ? fn.parsed.blocks.map(({ start }) => Number(start)) : [fn.entry],
  }));
  const total = functions.reduce((sum, { addresses }) => sum + addresses.length, 0);
  const first = edit.instrumenter.heap.allocate(COUNTER_BYTES * total);
  const one = build.constant(1, builtin.int);
  let counter = 0;
  const insertions = chosen.flatMap(({ fn }, row) =>
    functions[row].addresses.map((address): Insertion => ({
      kind: "insert",
      target: fn.target,
      place: blocks ? { kind: "block", address } : { kind: "entry" },
      snippet: build.atomicAdd(build.variable(first + COUNTER_BYTES * counter++, builtin.longLong), one),
      order: "last",
      guarded: false,
    })),
  );
  edit.changes.make(insertions);

  const description = {
    counts: blocks ? "blocks" : "functions",
    object: object.name(),
    first,
    functions,
    skipped: [],
  };
  edit.rewriter.notes.set(COUNTS_SECTION, Buffer.from(JSON.stringify(description)));
  const script = Buffer.from(collectorScript(counts ?? basename(output)));
  edit.save(output, [{ path: `${output}.cjs`, mode: 0o666, fill: (put) => put(0, script) }]);
  return 0;
}
