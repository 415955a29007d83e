import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { found, Skip, type Test, type TestContext } from "../../harness/index.js";
import { program } from "../test2/program.js";

const E_MACHINE = 18;

function run({ setting }: TestContext, command: string, ...args: string[]): string {
  const timeout = setting.timeLimitSeconds * 1000;
  const { status, stdout, stderr } = spawnSync(command, args, {
    cwd: setting.folder,
    encoding: "utf8",
    timeout,
  });
  assert.equal(status, 0, stderr);
  return stdout;
}

export const test_pt_ls: Test = {
  summary: "bpatch count and bpatch rewrite count the calls of the system's ls, which lists as it did",
  // It has no mutatee of its own, so one build stands in.
  program,
  builds: ({ name }) => name.endsWith("_gcc"),
  mode: "create",
  rewritable: true,
  passive: true,
  run(t) {
    const ls = ["/usr/bin/ls", "/bin/ls"].find((path) => existsSync(path));
    if (!ls) throw new Skip("there is no ls");
    const { target } = t.setting.build;
    if (readFileSync(ls).readUInt16LE(E_MACHINE) !== target.machine)
      throw new Skip(`${ls} is not for ${target.name}`);
    const { folder, mode, executable } = t.setting;
    const command = createRequire(import.meta.url).resolve("bpatch/bin/bpatch.cjs");
    const bpatch = (...args: string[]) => run(t, process.execPath, command, ...args);
    const args = ["-1", dirname(executable)];
    const expected = run(t, ls, ...args);

    if (mode === "rewriter") {
      bpatch("rewrite", ls, "-o", "ls");
      assert.equal(run(t, join(folder, "ls"), ...args), expected);
      const counts = readdirSync(folder).find((name) => name.endsWith(".counts"));
      bpatch("merge", "--json", "-o", "report.json", found(counts, "counts file"));
    } else {
      assert.equal(bpatch("count", "--json", "-o", "report.json", "--", ls, ...args), expected);
    }
    const report = JSON.parse(readFileSync(join(folder, "report.json"), "utf8")) as {
      functions: { calls: number }[];
    };
    const called = report.functions.filter(({ calls }) => calls > 0).length;
    assert.ok(called > 10 && called < report.functions.length, `${called} functions were called`);
  },
};
