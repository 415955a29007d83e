import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { compile } from "test-support";
import { bpatch, callsOf, fixture, folder, start, statusField, until, withReport } from "./support.js";

const shapes = () => compile(fixture("shapes.cc"), ["-g"]);
const workers = () => compile(fixture("workers.c"), ["-g", "-O2", "-pthread"]);

test("trace nests calls, types their values, survives a bad pointer and sees a throw", () => {
  const { status, stderr } = bpatch([
    "trace",
    ...["main", "label", "fail", "draw::*"].flatMap((name) => ["-f", name]),
    "--",
    shapes(),
  ]);
  assert.is(status, 0);
  const lines = stderr.trim().split("\n").slice(1);
  assert.equal(
    lines.map((line) => line.slice(24).replace(/0x\w{8,}/, "ADDRESS")),
    [
      "main(argc=1, ADDRESS) {",
      '  label(text="a \\"b\\"\\n\\u001b[2J", shade=dark, loud=true) = "a \\"b\\"\\n\\u001b[2J"',
      "  label(text=0x8, shade=light, loud=false) = 0x8",
      "  fail(code=7)  // unwound",
      "  draw::half<double>(value=5) = 2.5",
      "} = 0  // main",
    ],
  );
  assert.match(lines.at(-1), /^ *\d+\.\d\d [mu]s {2}\d+\.1 /);
});

test("a Chrome trace has every call of every thread, more than the queue holds at once", () => {
  const path = join(folder, "trace.json");
  const { status, stderr } = bpatch([
    "trace",
    "-f",
    "step",
    "-f",
    "work",
    "--format",
    "chrome",
    "-o",
    path,
    "--",
    workers(),
    "4",
    "30000",
  ]);
  assert.equal([status, stderr], [3, ""]);
  const events = JSON.parse(readFileSync(path, "utf8")).traceEvents;
  const outers = events.filter(({ name }) => name === "work");
  assert.equal([outers.length, events.length], [4, 120_004]);
  const isInside = (inner) =>
    outers.some(
      ({ tid, ts, dur }) => tid === inner.tid && ts <= inner.ts && inner.ts + inner.dur <= ts + dur + 0.002,
    );
  assert.ok(events.every(isInside));
});

test("a trace goes on through an exec", () => {
  const { stderr } = bpatch(["trace", "-f", "step", "--", workers(), "0", "2", "exec"]);
  assert.is(stderr.match(/step\(/g).length, 9);
});

test("count --if looks at arguments by name or by number", () => {
  for (const condition of ["value % 10 == 0", "arg0 < 10"]) {
    assert.is(
      callsOf(
        withReport("count", ["-f", "step", "-m", "workers", "--if", condition, "--", workers(), "2", "100"]),
        "step",
      ),
      20,
    );
  }
});

test("eval and stack look into a running process, and leave it running", async () => {
  const { child, text, ended } = start(shapes(), ["idle"]);
  await until(() => text.stdout === "ready\n" && statusField(child.pid, "State") === "S");
  const ask = (...args) => bpatch([args[0], "-p", `${child.pid}`, ...args.slice(1)]);
  assert.is(ask("eval", "verbose = classify(4) * 7").stdout, "42\n");
  assert.is(ask("eval", 'getenv("PATH")').stdout, `${JSON.stringify(process.env.PATH)}\n`);
  assert.equal(JSON.parse(ask("eval", "--json", "(Shade)1").stdout), {
    version: 1,
    type: "enum Shade",
    value: "dark",
  });
  assert.match(ask("eval", "*(int *)0").stderr, /^bpatch: .*crashed with SIGSEGV.*\n$/);
  assert.match(ask("eval", "--timeout", "0.1", "while (1);").stderr, /timed out/);

  const [{ frames }] = JSON.parse(ask("stack", "--json").stdout).threads;
  const own = frames
    .filter(({ file }) => file?.endsWith("shapes.cc"))
    .map((frame) => `${frame.function}:${frame.line}`);
  const lineOf = (part) =>
    readFileSync(fixture("shapes.cc"), "utf8")
      .split("\n")
      .findIndex((line) => line.includes(part)) + 1;
  assert.equal(own, [`idle:${lineOf("getchar")}`, `main:${lineOf("return idle")}`]);
  assert.match(ask("stack").stdout, /^thread \d+ \(shapes\)\n {2}#0 {2}0x/);
  child.stdin.end();
  assert.equal(await ended, { status: 0, stdout: "ready\nverbose 42\n", stderr: "" });
});

test.run();
