import { WASM_READER_EXPORT } from "@bpatch/codegen";
import { REPORT_VERSION } from "../reports/format.js";

/** The custom section in which a copy says what its counters are for. */
export const COUNTS_SECTION = "bpatch.counts";

/** A module has no files and no exit, so its host writes the counts. This is the script that makes Node do that. */
export const collectorScript = (
  prefix: string,
): string => `// Written by bpatch rewrite. Run a program with "node --require THIS-FILE ...", and as it exits, the counts of
// each rewritten module that it has instantiated are written to a file that bpatch merge reads.
"use strict";
const { writeFileSync } = require("node:fs");
const { resolve } = require("node:path");
const { threadId } = require("node:worker_threads");

const stem = resolve(${JSON.stringify(prefix)} + "." + process.pid + (threadId ? "-" + threadId : ""));
const instances = new Map();

function watch(module, instance) {
  const [section] = WebAssembly.Module.customSections(module, "${COUNTS_SECTION}");
  if (!section) return instance;
  const text = Buffer.from(section).toString();
  if (!instances.has(text)) instances.set(text, []);
  instances.get(text).push(instance.exports["${WASM_READER_EXPORT}"]);
  return instance;
}

WebAssembly.Instance = new Proxy(WebAssembly.Instance, {
  construct: (target, args, newTarget) => watch(args[0], Reflect.construct(target, args, newTarget)),
});
for (const name of ["instantiate", "instantiateStreaming"]) {
  const instantiate = WebAssembly[name];
  WebAssembly[name] = async (source, ...rest) => {
    const result = await instantiate(source, ...rest);
    watch(result.module ?? source, result.instance ?? result);
    return result;
  };
}

process.on("exit", () => {
  let written = 0;
  for (const [text, readers] of instances) {
    const { counts, object, first, functions, skipped } = JSON.parse(text);
    let next = first;
    const entries = functions.flatMap(({ name, addresses }) =>
      addresses.map((each) => {
        const address = "0x" + each.toString(16);
        const sum = readers.reduce((total, read) => total + Number(read(next, 8)), 0);
        next += 8;
        return counts === "blocks" ? { function: name, object, address, hits: sum } : { name, object, address, calls: sum };
      }),
    );
    const report = { version: ${REPORT_VERSION}, [counts]: entries, skipped };
    writeFileSync(stem + (written++ === 0 ? "" : "." + written) + ".counts", JSON.stringify(report) + "\\n");
  }
});
`;
