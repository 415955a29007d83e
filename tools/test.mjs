// Runs each uvu file in a process of its own, so that a crash or a hang fails that file alone.
// Arguments limit the run to the files whose paths contain one of them.
import { spawn } from "node:child_process";
import { availableParallelism } from "node:os";
import { stripVTControlCharacters } from "node:util";
import { filesUnder, packageFolders, root } from "./workspace.mjs";

const FILE_TIME_LIMIT_MS = 300_000;

function runFile(file) {
  const child = spawn(process.execPath, ["--import", "tsx", file], {
    cwd: root,
    stdio: ["ignore", "pipe", "pipe"],
  });
  let output = "";
  for (const stream of [child.stdout, child.stderr]) stream.on("data", (chunk) => (output += chunk));
  const limit = setTimeout(() => {
    output += `\nStopped after ${FILE_TIME_LIMIT_MS / 1000} s.\n`;
    child.kill("SIGKILL");
    // A process that the test left behind may still hold the pipes.
    child.stdout.destroy();
    child.stderr.destroy();
  }, FILE_TIME_LIMIT_MS);
  return new Promise((resolve) => {
    child.on("close", (status) => {
      clearTimeout(limit);
      resolve({ status, output: stripVTControlCharacters(output) });
    });
  });
}

function tally({ status, output }) {
  const figure = (label) => Number(new RegExp(`^ {2}${label}: +(\\d+)$`, "m").exec(output)?.[1] ?? 0);
  const passed = figure("Passed");
  const failed = figure("Total") - passed + figure("Skipped");
  // A file that died, or that ran nothing, has no failure of its own to show.
  return { passed, failed: failed === 0 && (status !== 0 || passed === 0) ? 1 : failed };
}

const filters = process.argv.slice(2);
const queue = [...packageFolders.map((folder) => `${folder}/test`), "tools/test"]
  .flatMap(filesUnder)
  .filter((file) => file.endsWith(".test.ts"))
  .filter((file) => filters.length === 0 || filters.some((part) => file.includes(part)));
const total = { passed: 0, failed: 0 };

async function work() {
  for (let file = queue.shift(); file; file = queue.shift()) {
    const started = performance.now();
    const result = await runFile(file);
    const { passed, failed } = tally(result);
    total.passed += passed;
    total.failed += failed;
    const seconds = ((performance.now() - started) / 1000).toFixed(1);
    console.log(`${failed ? "FAIL" : "ok  "} ${file} (${passed} of ${passed + failed}, ${seconds} s)`);
    if (failed) console.log(result.output);
  }
}

await Promise.all(Array.from({ length: availableParallelism() }, work));
console.log(`${total.passed} passed, ${total.failed} failed`);
process.exitCode = total.failed === 0 && total.passed > 0 ? 0 : 1;
