import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { compile, run, scratchFolder } from "test-support";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { bpatch, callsOf, withReport } from "../commands/support.js";

const fixture = (name) => new URL(`fixtures/${name}`, import.meta.url);
const user = compile(fixture("user.c"), ["-O2", "-g"]);

/** Rewrites a file into a folder of its own, in which its counts land too. */
function rewritten(original, ...options) {
  const cwd = scratchFolder();
  const path = join(cwd, original.split("/").at(-1));
  const { status, stderr } = bpatch([
    "rewrite",
    ...options,
    "--counts",
    join(cwd, "run"),
    original,
    "-o",
    path,
  ]);
  assert.is(status, 0, stderr);
  const files = () =>
    readdirSync(cwd)
      .filter((name) => name.endsWith(".counts"))
      .map((name) => join(cwd, name));
  const merged = () => ({
    report: JSON.parse(bpatch(["merge", "--json", ...files()], { maxBuffer: 1 << 28 }).stdout),
  });
  return { path, cwd, files, merged };
}

const outcome = ({ status, stdout, stderr }) => ({ status, stdout, stderr });

test("every block of a copy is counted as a live run counts it", () => {
  const sample = compile(fixture("sample.cc"), ["-O2", "-g", "-pthread"]);
  const copy = rewritten(sample, "--blocks");
  assert.equal(outcome(run(copy.path, [])), outcome(run(sample, [])));
  assert.equal(copy.merged().report, withReport("cover", ["--", sample]).report);
  assert.match(bpatch(["merge", "--lcov", "--binary", sample, ...copy.files()]).stdout, /SF:.*sample\.cc/);
});

test("runs add up, with their children, even if they end by _exit", () => {
  const copy = rewritten(user, "-f", "twice");
  run(copy.path, []);
  run(copy.path, ["fork"]);
  assert.is(copy.files().length, 2);
  assert.is(callsOf(copy.merged(), "twice"), 4);
});

test("an earlier run's file is never overwritten", () => {
  const copy = rewritten(user, "-f", "twice");
  run("sh", ["-c", `: > "$(printf '%s/run.%07d.counts' "$1" $$)"; exec "$2"`, "sh", copy.cwd, copy.path]);
  assert.equal(
    copy.files().map((file) => readFileSync(file).length > 0),
    [false, true],
  );
});

test("a copy that cannot write its counts says so, and runs", () => {
  const path = join(scratchFolder(), "user");
  bpatch(["rewrite", "--counts", "/nonexistent/run", user, "-o", path]);
  const { status, stdout, stderr } = run(path, []);
  assert.equal([status, stdout], [0, "twice 2\n"]);
  assert.match(stderr, "cannot write /nonexistent/run.PID.counts");
});

test("libraries are counted: by themselves, with no constructor, or with their program", () => {
  const library = compile(fixture("library.c"), ["-O2", "-shared", "-fPIC", "-nostartfiles"], {
    name: "libsample.so",
  });
  const linked = compile(fixture("user.c"), [
    `-L${dirname(library)}`,
    "-Wl,--no-as-needed",
    "-lsample",
    `-Wl,-rpath,${dirname(library)}`,
  ]);
  const alone = rewritten(library);
  assert.is(run(linked, [], { env: { LD_LIBRARY_PATH: alone.cwd } }).stdout, "twice 2\nadd 16\n");
  assert.is(callsOf(alone.merged(), "hidden"), 1);
  const together = rewritten(linked, "-m", "libsample", "-m", "libc.so", "-f", "hidden", "-f", "printf");
  assert.is(run(together.path, []).stdout, "twice 2\nadd 16\n");
  assert.equal(
    ["hidden", "printf"].map((name) => callsOf(together.merged(), name)),
    [1, 2],
  );
});

test("gzip compresses as before with every block counted", () => {
  const copy = rewritten("/usr/bin/gzip", "--blocks");
  const compress = (gzip) => run(gzip, ["-9nc", "/usr/bin/ls"], { encoding: "latin1" });
  assert.equal(outcome(compress(copy.path)), outcome(compress("/usr/bin/gzip")));
  const { blocks, skipped } = copy.merged().report;
  assert.ok(blocks.some(({ hits }) => hits > 10_000));
  // A function of one byte has no room for a jump.
  assert.ok(skipped.length <= 1 && skipped.every(({ reason }) => reason.startsWith("no jump fits")));
});

test("a damaged or newer counts file is refused", () => {
  const copy = rewritten(user);
  run(copy.path, []);
  const [file] = copy.files();
  const whole = readFileSync(file);
  const refusalOf = (bytes) => (writeFileSync(file, bytes), bpatch(["merge", file]).stderr);
  assert.match(refusalOf(whole.subarray(0, -1)), "is cut short");
  assert.match(refusalOf(Buffer.from(whole).fill(2, 8, 9)), "has format version 2");
  assert.match(refusalOf(Buffer.from(whole).fill(0, 30, 40)), "is damaged");
});

test("mistakes are explained", () => {
  const copy = join(scratchFolder(), "copy");
  assert.match(bpatch(["rewrite", user]).stderr, "give the copy's name with -o");
  assert.match(bpatch(["rewrite", "-f", "twise", user, "-o", copy]).stderr, "did you mean twice?");
  assert.match(bpatch(["rewrite", user, "-o", user]).stderr, "it is the original");
  assert.equal(readdirSync(dirname(copy)), []);
});

test.run();
