import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { compile, output, scratchFolder } from "test-support";
import { best, command, compare, execute, figure, type Row, workload } from "./measure.js";

const node = process.execPath;
const PYTHON = "/usr/bin/python3.11";
const mutator = (name: string) => join(import.meta.dirname, "mutators", `${name}.cjs`);
const calls = (...flags: string[]) => compile(workload("calls.c"), ["-O2", "-g", ...flags]);
const seconds =
  (...argv: string[]) =>
  () =>
    execute(argv).seconds;
const disassembly = (path: string) => seconds("sh", "-c", 'objdump -d "$0" >/dev/null', path);
const quietly = ["-o", "/dev/null", "--"];

function* probes(): Iterable<Row> {
  const cases = [
    ["counter at a function's entry", "counter", "-DCOUNTER", 1.15],
    ["call to a leaf function", "probe_leaf", "-DLEAF", 1.4],
    ["call to an opaque function", "probe_opaque", "-DOPAQUE", 8],
    ["the same after setSaveFPR(false)", "no-fpr", "-DOPAQUE", 2],
  ] as const;
  for (const [work, kind, flag, target] of cases) {
    const perCall = (argv: string[]) => () => {
      const outcome = execute([...argv, "10000000"]);
      if (figure("hits", outcome) !== 50_000_000) throw new Error(`${work}: the probe missed calls`);
      return figure("ns_per_call", outcome);
    };
    yield compare(
      work,
      best(5, perCall([node, mutator("probe"), kind, calls()]), perCall([calls(flag)])),
      "ns",
      target,
    );
  }
}

function* start(): Iterable<Row> {
  const bare = seconds(node, "-e", "0");
  const small = seconds(node, command, "count", "-f", "step", ...quietly, calls(), "1");
  const large = seconds(node, command, "count", "-f", "uv_run", ...quietly, node, "-e", "0");
  yield compare("bpatch count of one function", best(15, small, bare), "s", 2.5);
  yield compare("the same for uv_run in node", best(7, large, bare), "s", 5);
}

async function* stall(): AsyncIterable<Row> {
  const pause = compile(workload("pause.c"), ["-O2", "-g"]);
  const longest = async (disturb: (pid: string) => unknown) => {
    const child = spawn(pause, ["1.5"]);
    let stdout = "";
    child.stdout.on("data", (text) => (stdout += text));
    disturb(String(child.pid));
    await once(child, "close");
    return figure("longest_pause_ms", { stdout, stderr: "" });
  };
  const attach = (pid: string) =>
    execute([node, command, "count", "-f", "now_ms", "-p", pid, "--duration", "0.1"]);
  const results = [Infinity, Infinity];
  for (let round = 0; round < 3; round++) {
    results[0] = Math.min(results[0], await longest(attach));
    results[1] = Math.min(results[1], await longest(() => {}));
  }
  yield {
    ...compare("longest stall from attaching", results, "ms"),
    ratio: "",
    target: `20 ms ${results[0] <= 20 ? "met" : "MISSED"}`,
  };
}

function* graphs(): Iterable<Row> {
  const compiler = output("g++", ["-print-prog-name=cc1plus"]).trim();
  for (const [name, path, target] of [
    ["python3.11", PYTHON, 2],
    ["cc1plus", compiler, 1],
  ] as const) {
    let megabytes = 0;
    const ours = () => {
      const outcome = execute([node, mutator("graphs"), path]);
      megabytes = figure("megabytes", outcome);
      return outcome.seconds;
    };
    const row = compare(`all flow graphs of ${name}`, best(2, ours, disassembly(path)), "s", target);
    yield { ...row, ours: `${row.ours}, ${megabytes} MB` };
  }
}

function* cover(): Iterable<Row> {
  const covered = [node, command, "cover", ...quietly, PYTHON];
  yield compare(
    "every block of python3.11: set-up",
    best(2, seconds(...covered, "-V"), disassembly(PYTHON)),
    "s",
    8,
  );
  const runTime =
    (...argv: string[]) =>
    () =>
      figure("seconds", execute([...argv, workload("work.py")]));
  yield compare(
    "every block of python3.11: run time",
    best(3, runTime(...covered), runTime(PYTHON)),
    "s",
    1.8,
  );
}

function* scaling(): Iterable<Row> {
  const row = (work: string, argv: string[]) => {
    const outcome = execute([node, mutator("points"), ...argv]);
    const [points, ms] = [figure("points", outcome), figure("ms", outcome)];
    return {
      work,
      ours: `${ms} ms, ${figure("megabytes", outcome)} MB`,
      baseline: "",
      ratio: `${((1000 * ms) / points).toFixed(0)} µs a point`,
    };
  };
  for (const count of [1, 100, 10_000, 100_000])
    yield row(`insert at ${count} blocks`, [String(count), PYTHON]);
  for (const branches of [1000, 10_000]) {
    const source = join(scratchFolder(), "large.c");
    const body = Array.from({ length: branches }, (_, at) => `if (v == ${at}) v += ${at};`).join("\n");
    writeFileSync(source, `volatile int v;\nint main(void) {\n${body}\n}\n`);
    yield row(`every block of one function with ${branches} branches`, ["1000000", compile(source), "main"]);
  }
}

/** Other tools' cost for each call of `step` that they see, beside that of `bpatch count`. */
function* peers(): Iterable<Row> {
  const folder = scratchFolder();
  const gdbScript = ["-ex", "break *step", "-ex", "ignore 1 100000000", "-ex", "run"];
  const tools = [
    ["bpatch count", "1000000", [node, command, "count", "-f", "step", ...quietly]],
    ["bpatch trace", "200000", [node, command, "trace", "-f", "step", ...quietly]],
    [
      "uftrace record -P",
      "200000",
      ["/usr/bin/uftrace", "record", "-d", join(folder, "uftrace"), "--no-libcall", "-P", "step"],
    ],
    ["ltrace -c", "500", ["/usr/bin/ltrace", "-c", "-L", "-x", "step"]],
    ["gdb breakpoint", "500", ["/usr/bin/gdb", "-batch", "-nx", ...gdbScript, "--args"]],
  ] as const;
  const perCall = (argv: readonly string[]) => () => figure("ns_per_call", execute(argv));
  for (const [work, count, argv] of tools.filter(([, , [path]]) => existsSync(path))) {
    yield compare(
      `${work}, for each call`,
      best(3, perCall([...argv, calls(), count]), perCall([calls(), "1000000"])),
      "ns",
    );
  }
}

export const groups = { probes, start, stall, graphs, cover, scaling, peers };
