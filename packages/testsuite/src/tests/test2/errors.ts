import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { only, Skip, type Test, type TestContext } from "../../harness/index.js";
import { program } from "./program.js";

const CAP_SYS_PTRACE = 1n << 19n;

export const test2_1: Test = {
  summary: "processCreate refuses a missing file",
  program,
  mode: "create",
  passive: true,
  run(t) {
    t.refused(() => t.bpatch.processCreate(join(t.setting.folder, "missing-program")), /missing-program/);
    assert.deepEqual(t.bpatch.getProcesses(), []);
  },
};

export const test2_2: Test = {
  summary: "processCreate refuses a file that is no program",
  program,
  mode: "create",
  passive: true,
  run(t) {
    for (const mode of [0o644, 0o755]) {
      const path = join(t.setting.folder, `prose-${mode.toString(8)}`);
      writeFileSync(path, "Neither machine code nor a script.\n", { mode });
      t.refused(() => t.bpatch.processCreate(path), /prose-\d+/);
    }
    assert.deepEqual(t.bpatch.getProcesses(), []);
  },
};

export const test2_3: Test = {
  summary: "processAttach refuses an unused pid",
  program,
  mode: "attach",
  passive: true,
  run(t) {
    // Linux gives out only pids below 2^22.
    const pid = 2 ** 22 + 1;
    t.refused(() => t.bpatch.processAttach(t.setting.executable, pid), new RegExp(String(pid)));
    assert.deepEqual(t.bpatch.getProcesses(), []);
  },
};

export const test2_4: Test = {
  summary: "processAttach refuses a process that it may not trace, which goes on running",
  program,
  mode: "attach",
  passive: true,
  run(t) {
    if (mayTraceAnything(readFileSync("/proc/self/status", "utf8"))) return rerunUnprivileged(t);
    const pid = t.spawn({ mode: "create" });
    t.pollUntil(() => t.transcript.lines().includes("untraceable"));
    t.refused(() => t.bpatch.processAttach(t.setting.executable, pid), /permi|denied|not allowed|may not/i);
    assert.deepEqual(t.bpatch.getProcesses(), []);
    process.kill(pid, "SIGUSR1");
    t.pollUntil(() => t.transcript.has("passed", pid));
  },
};

export const test2_5: Test = {
  summary: "findFunction finds nothing for an unknown name, and reports error 100",
  program,
  rewritable: true,
  passive: true,
  run(t) {
    const { image } = t.start({ scenario: "nothing" });
    const reports = t.reportsOf(() => assert.deepEqual(image.findFunction("no_such_function"), []));
    assert.equal(only(reports, "report").number, 100);
    assert.match(reports[0].message, /no_such_function/);
    const unwanted = t.reportsOf(() => assert.deepEqual(image.findFunction("no_such_function", false), []));
    assert.deepEqual(unwanted, []);
  },
};

function mayTraceAnything(status: string): boolean {
  const capabilities = /^CapEff:\s*(\w+)$/m.exec(status)?.[1] ?? "0";
  return (BigInt(`0x${capabilities}`) & CAP_SYS_PTRACE) !== 0n;
}

/** Root may trace anything, so the test runs in a second driver that has given up that right. */
function rerunUnprivileged(t: TestContext): void {
  const { name, build, timeLimitSeconds, builtFolder } = t.setting;
  const drop = ["--bounding-set=-sys_ptrace", "--inh-caps=-sys_ptrace"];
  const probe = spawnSync("setpriv", [...drop, "cat", "/proc/self/status"], { encoding: "utf8" });
  if (probe.status !== 0 || mayTraceAnything(probe.stdout)) {
    throw new Skip("setpriv cannot drop CAP_SYS_PTRACE here");
  }
  const driver = [
    process.execPath,
    ...process.execArgv,
    process.argv[1],
    "-run",
    name,
    "-mutatee",
    build.name,
    ...["-target", build.target.name, "-timeout", String(timeLimitSeconds)],
    ...(builtFolder === undefined ? [] : ["-built", builtFolder]),
  ];
  const { status, stdout, stderr } = spawnSync("setpriv", [...drop, ...driver, "-log"], {
    encoding: "utf8",
    timeout: timeLimitSeconds * 1000,
  });
  t.log(stdout);
  assert.equal(status, 0, stderr);
}
