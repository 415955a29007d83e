import { copyFileSync, existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { hostname } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { compile, output, scratchFolder } from "test-support";
import { bpatch, callsOf, commandPath, fixture, folder, withReport } from "./support.js";

const shapes = () => compile(fixture("shapes.cc"), ["-g"]);
const workers = () => compile(fixture("workers.c"), ["-O2", "-pthread"]);
const at = (name) => join(folder, name);

test("--lcov agrees with gcov on which lines ran, and genhtml accepts it", () => {
  bpatch(["cover", "--lcov", "-o", at("lines.info"), "--", shapes()]);
  const ours = new Map(
    [...readFileSync(at("lines.info"), "utf8").matchAll(/^DA:(\d+),(\d+)$/gm)].map(([, line, hits]) => [
      line,
      Number(hits),
    ]),
  );

  const cwd = scratchFolder();
  output("g++", ["--coverage", fileURLToPath(fixture("shapes.cc")), "-o", "shapes"], { cwd });
  output("./shapes", [], { cwd });
  const theirs = [
    ...output("gcov", ["-t", "shapes.gcda"], { cwd }).matchAll(/^ *([\d#=]+)\*?: *(\d+):/gm),
  ].map(([, hits, line]) => [line, Number(hits) > 0]);
  const shared = theirs.filter(([line]) => ours.has(line));
  assert.ok(shared.length >= 25 && shared.length >= theirs.length - 3 && shared.some(([, ran]) => !ran));
  assert.equal(
    shared.map(([line]) => [line, ours.get(line) > 0]),
    shared,
  );

  assert.match(output("genhtml", [at("lines.info"), "-o", at("pages")]), /lines\.+: \d+/);
  assert.ok(existsSync(at("pages/index.html")));
});

test("the text and HTML reports show files and functions, and keep a binary's text as text", () => {
  const odd = at("<img src=x>\u001b[31m");
  copyFileSync(shapes(), odd);
  const { stderr } = bpatch(["cover", "--", odd]);
  assert.match(stderr, /\d+% +\d+ +\d+ +classify +<img src=x>\\x1b\[31m\n/);
  assert.match(stderr, /\d+% +\d+ +\d+ +\S+shapes\.cc\n/);
  const page = bpatch(["cover", "--html", "--", odd]).stderr;
  assert.match(page, /<tr class="missed">.*puts\(&#34;&#60;b&#62;never/);
  assert.match(page, /draw::half&#60;double&#62;/);
  assert.not.match(page, /<img|<b>|<script|https?:/);
});

test("under mpirun each rank writes its own report, and merge adds them up", () => {
  const cwd = scratchFolder();
  const mpirun = [
    "--allow-run-as-root",
    "--oversubscribe",
    "--mca",
    "oob_tcp_if_include",
    "lo",
    "--mca",
    "btl",
    "self",
    "--host",
    "localhost:3",
    "-n",
    "3",
  ];
  output(
    "mpirun",
    [
      ...mpirun,
      process.execPath,
      commandPath("bpatch"),
      "count",
      "-f",
      "classify",
      "--json",
      "-o",
      "%h-%r-%p.json",
      "--",
      shapes(),
    ],
    { cwd },
  );
  const names = readdirSync(cwd).sort();
  assert.equal(
    names.map((name) => name.replace(/\d+\.json$/, "")),
    [0, 1, 2].map((rank) => `${hostname()}-${rank}-`),
  );
  assert.is(
    callsOf({ report: JSON.parse(bpatch(["merge", "--json", ...names], { cwd }).stdout) }, "classify"),
    3,
  );
  assert.match(bpatch(["merge", ...names], { cwd }).stdout, /3 +classify +shapes/);
});

test("merged coverage gives lines, and merge refuses what it cannot add", () => {
  bpatch(["cover", "--json", "-o", at("blocks.json"), "--", shapes()]);
  const twice = bpatch(["merge", "--lcov", "--binary", shapes(), at("blocks.json"), at("blocks.json")]);
  assert.match(twice.stdout, /^FNDA:4,_Z5label/m);

  writeFileSync(at("calls.json"), '{"version":1,"functions":[],"skipped":[]}');
  writeFileSync(at("later.json"), '{"version":2}');
  writeFileSync(
    at("damaged.json"),
    '{"version":1,"functions":[{"name":"f","object":"o","address":"0x1","calls":"3"}],"skipped":[]}',
  );
  const mistakes = [
    ["calls.json", /different commands/],
    ["later.json", /format version 2/],
    ["damaged.json", /no valid calls/],
    ["lines.info", /not JSON/],
    ["none", /no such file/],
  ];
  for (const [name, reason] of mistakes) {
    const { status, stderr } = bpatch(["merge", at("blocks.json"), at(name)]);
    assert.is(status, 125);
    assert.match(stderr, reason);
  }
});

test("files of names and of snippet text work however they were saved", () => {
  const encodings = {
    utf8: (text) => text,
    windows: (text) => `\ufeff${text.replaceAll("\n", "\r\n")}`,
    utf16le: (text) => Buffer.from(`\ufeff${text}`, "utf16le"),
  };
  for (const encode of Object.values(encodings)) {
    writeFileSync(at("names"), encode("main\n\n# the loop's body\n  step \n"));
    writeFileSync(at("condition"), encode("// only these\n\narg0 >= 3\n"));
    const outcome = withReport("count", [
      "-f",
      `@${at("names")}`,
      "--if",
      `@${at("condition")}`,
      "--",
      workers(),
      "0",
      "10",
    ]);
    assert.equal([callsOf(outcome, "main"), callsOf(outcome, "step")], [1, 7]);
  }
});

test.run();
