import { copyFileSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { compile, output, run } from "test-support";
import {
  bpatch,
  callsOf,
  commandPath,
  fixture,
  folder,
  isInstrumentedAndWaiting,
  start,
  statusField,
  until,
  withReport,
} from "./support.js";

const workers = (flags = [], compiler = "gcc") =>
  compile(fixture("workers.c"), ["-O2", "-pthread", ...flags], { compiler });
const count = (...args) => withReport("count", args);

const links = {
  PIE: [["-fPIE", "-pie"]],
  "non-PIE": [["-fno-PIE", "-no-pie"]],
  static: [["-static"]],
  "static-pie": [["-fPIE", "-static-pie"]],
  musl: [[], "musl-gcc"],
  "static musl": [["-static"], "musl-gcc"],
};

for (const [name, how] of Object.entries(links)) {
  test(`counts are exact under four threads, with output and status unchanged (${name})`, () => {
    const outcome = count("--", workers(...how), "4", "250000");
    assert.equal([outcome.status, outcome.stdout, outcome.stderr], [3, "done\n", ""]);
    assert.equal(
      ["main", "step", "never_called"].map((each) => callsOf(outcome, each)),
      [1, 1_000_000, 0],
    );
    assert.equal(outcome.report.skipped, []);
  });

  test(`an ifunc's name means its implementation (${name})`, () => {
    const calls = callsOf(count("-f", "memcmp", "--", workers(...how), "0", "1"), "memcmp");
    assert.ok(calls >= 1000 && calls < 1020, `${calls} calls`);
  });
}

test("a program with no C library", () => {
  const outcome = count("--", compile(fixture("bare.c"), ["-O2", "-nostdlib", "-static"]));
  assert.equal([outcome.status, callsOf(outcome, "_start"), callsOf(outcome, "step")], [3, 1, 2]);
});

test("the report has link-time addresses and a version", () => {
  const address = /^0*(\w+) T step$/m.exec(output("nm", [workers()]))[1];
  const { report } = count("-f", "st?p", "--", workers(), "0", "5");
  const functions = report.functions.filter(({ object }) => object === "workers");
  assert.equal(
    { ...report, functions },
    {
      version: 1,
      functions: [{ name: "step", object: "workers", address: `0x${address}`, calls: 5 }],
      skipped: [],
    },
  );
});

/** How often gdb stops at a function's first instruction, from the moment that libc is loaded. */
function gdbCount(name, argv, env) {
  const commands = [
    "set startup-with-shell off",
    "unset environment LINES",
    "unset environment COLUMNS",
    "catch load libc.so",
    "run",
    "delete",
    `break *${name}`,
    "ignore 2 100000000",
    "continue",
    "info breakpoints",
  ];
  const text = output(
    "gdb",
    ["-batch", "-nx", ...commands.flatMap((each) => ["-ex", each]), "--args", ...argv],
    { env },
  );
  return Number(/already hit (\d+) time/.exec(text)[1]);
}

for (const [name, asGdbHasIt, ...argv] of [
  ["malloc", "__libc_malloc", "/bin/ls", "-l", "/usr"],
  ["PyList_Append", "PyList_Append", "/usr/bin/python3", "-S", "-c", "pass"],
]) {
  test(`${name} in stripped ${argv[0]} is called as often as gdb says`, () => {
    const env = { PATH: process.env.PATH, PYTHONHASHSEED: "0" };
    const outcome = withReport("count", ["-f", name, "--", ...argv], { env });
    assert.is(outcome.stdout, output(argv[0], argv.slice(1), { env }));
    assert.ok(callsOf(outcome, name) > 20);
    assert.is(callsOf(outcome, name), gdbCount(asGdbHasIt, argv, env));
  });
}

test("a stripped program with no section headers, reached by a symlink, a script or an odd path", () => {
  const stripped = join(folder, "le café d'à côté");
  copyFileSync(workers(["-rdynamic"]), stripped);
  output("strip", [stripped]);
  // e_shoff, e_shnum and e_shstrndx
  writeFileSync(stripped, readFileSync(stripped).fill(0, 0x28, 0x30).fill(0, 0x3c, 0x40));
  symlinkSync(stripped, join(folder, "link"));
  writeFileSync(join(folder, "script"), `#!${join(folder, "link")} 0\n`, { mode: 0o755 });
  for (const path of [stripped, join(folder, "link")]) {
    const outcome = count("--", path, "1", "9");
    assert.is(callsOf(outcome, "step"), 9);
    assert.ok(outcome.report.functions.some(({ name, calls }) => name.startsWith("sub_") && calls === 1));
  }
  assert.is(callsOf(count("--", join(folder, "script")), "main"), 1);
});

test("the program gets the descriptors that the command was given, and no others", () => {
  const script = '"$@" sh -c "ls /proc/self/fd; cat <&5" 5</etc/hostname 7>&1';
  const counted = [process.execPath, commandPath("bpatch"), "count", "-f", "malloc", "--"];
  assert.is(output("sh", ["-c", script, "sh", ...counted]), output("sh", ["-c", script, "sh"]));
});

test("a crash gives 128 plus the signal, and the counts so far", () => {
  const outcome = count("-f", "step", "--", workers(), "0", "6", "crash");
  assert.equal([outcome.status, callsOf(outcome, "step")], [139, 6]);
});

test("counts go on through an exec, and into children with --follow", () => {
  assert.is(callsOf(count("-f", "step", "--", workers(), "0", "5", "exec"), "step"), 12);
  assert.is(callsOf(count("-f", "step", "--", workers(), "0", "5", "fork"), "step"), 5);
  assert.is(callsOf(count("-f", "step", "--follow", "--", workers(), "2", "5", "fork"), "step"), 15);
  const script = `${workers()} 0 3; ${workers()} 2 4 | cat`;
  assert.is(callsOf(count("-f", "step", "--follow", "--", "sh", "-c", script), "step"), 11);
});

test("a library that is loaded later is counted, its constructor too, each time", () => {
  const plugin = compile(fixture("plugin.c"), ["-O2", "-shared", "-fPIC"], { name: "plugin.so" });
  for (const choice of [
    ["-f", "plugin_entry"],
    ["-m", "plugin"],
  ]) {
    assert.is(
      callsOf(count(...choice, "--", workers(["-DLOADS"]), "0", "1", "dlopen", plugin), "plugin_entry"),
      4,
    );
  }
});

test("-x leaves functions out, and cover counts blocks", () => {
  const { report } = withReport("cover", ["-x", "ma*", "--", workers(), "2", "50"]);
  assert.equal(
    report.blocks.filter((block) => block.function === "step").map(({ hits }) => hits),
    [100],
  );
  assert.equal(
    report.blocks.filter((block) => block.function === "never_called").map(({ hits }) => hits),
    [0],
  );
  assert.not.ok(report.blocks.some((block) => block.function === "main"));
});

test("Ctrl-C on an attached process reports, and leaves it as it was", async () => {
  const echo = start(compile(fixture("echo.c"), ["-O2", "-w"]));
  await until(() => echo.text.stdout === "ready\n");
  const counter = start(process.execPath, [
    commandPath("bpatch"),
    "count",
    "-f",
    "on_line",
    "-p",
    `${echo.child.pid}`,
  ]);
  await until(() => {
    echo.child.stdin.write("x");
    return isInstrumentedAndWaiting(echo.child.pid);
  });
  counter.child.kill("SIGINT");
  const { status, stderr } = await counter.ended;
  assert.is(status, 0);
  assert.match(stderr, /^calls +function +object\n +\d+ +on_line +echo\n$/);
  assert.is(statusField(echo.child.pid, "TracerPid"), "0");
  assert.is(bpatch(["count", "-f", "on_line", "-p", `${echo.child.pid}`, "--duration", "0.05"]).status, 0);
  echo.child.stdin.end();
  assert.is((await echo.ended).status, 0);
});

test("each mistake gives one line, status 125, and no run of the program", async () => {
  const prose = join(folder, "prose");
  writeFileSync(prose, "no program\n", { mode: 0o755 });
  const mistakes = [
    [["--", join(folder, "missing")], /missing: there is no such file/],
    [["--", prose], /cannot run .*prose/],
    [["-f", "setp", "--", workers(), "0", "1"], /no function is named setp; did you mean step\?/],
    [["-p", "4194305"], /no such process/],
    [["-p", "abc"], /not a process id/],
    [["-o", "/no/such/folder/report", "--", workers(), "0", "1"], /folder does not exist/],
    [["--nonsense"], /unknown option '--nonsense'/],
    [[], /give either/],
  ];
  for (const [args, reason] of mistakes) {
    const { status, stdout, stderr } = bpatch(["count", ...args]);
    assert.equal([status, stdout], [125, ""]);
    assert.match(stderr, /^bpatch: .*\n$/);
    assert.match(stderr, reason);
  }
});

test("a denied attach gives one line, and the target goes on", async () => {
  const echo = start(compile(fixture("echo.c"), ["-O2", "-w"]));
  await until(() => echo.text.stdout === "ready\n");
  const tracer = start("strace", ["-o", "/dev/null", "-p", `${echo.child.pid}`]);
  await until(() => statusField(echo.child.pid, "TracerPid") !== "0");
  const { status, stderr } = run(process.execPath, [
    commandPath("bpatch"),
    "count",
    "-p",
    `${echo.child.pid}`,
  ]);
  assert.is(status, 125);
  assert.match(stderr, new RegExp(`^bpatch: cannot attach.*${tracer.child.pid}.*\\n$`));
  echo.child.stdin.end();
  assert.is((await echo.ended).status, 0);
});

test.run();
