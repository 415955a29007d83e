// Runs the examples, and each whole program in the READMEs and the manual, against the built packages.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { copyFileSync, existsSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { compile, output, scratchFolder, workspaceRoot } from "test-support";

const inWorkspace = (...parts) => join(workspaceRoot, ...parts);
const cwd = scratchFolder();
symlinkSync(inWorkspace("node_modules"), join(cwd, "node_modules"));
copyFileSync(compile(inWorkspace("examples/programs/shop.c"), ["-g", "-O1"]), join(cwd, "shop"));
const node = (...args) => output(process.execPath, args, { cwd });
const example = (name, ...args) => node(inWorkspace("examples", `${name}.js`), ...args);

const pages = [
  "README.md",
  ...readdirSync(inWorkspace("docs"))
    .filter((name) => name.endsWith(".md"))
    .map((name) => `docs/${name}`),
  ...readdirSync(inWorkspace("packages")).map((name) => `packages/${name}/README.md`),
];

for (const page of pages) {
  const text = readFileSync(inWorkspace(page), "utf8");
  // A program starts with its imports. A comment at the end of its last line is what it has to print.
  for (const [index, [, code]] of [...text.matchAll(/^```[jt]s\n(import [^]*?)^```/gm)].entries()) {
    test(`${page}: program ${index + 1}`, () => {
      writeFileSync(join(cwd, "program.mjs"), code);
      const [printed, promised] = [node("program.mjs"), /; \/\/ (.*)\n$/.exec(code)?.[1]];
      assert.ok(printed.length > 0 && printed.includes(promised ?? ""), `it printed: ${printed}`);
    });
  }

  test(`${page}: links lead somewhere`, () => {
    const targets = [...text.matchAll(/\]\((?!https?:)([^)#]+)/g)].map(([, target]) => target);
    assert.equal(
      targets.filter((target) => !existsSync(inWorkspace(dirname(page), target))),
      [],
    );
  });
}

test("count-calls", () =>
  assert.is(example("count-calls", "discounted", "./shop"), "total 869\ndiscounted was called 9 times\n"));

test("memory-accesses", () => {
  const stores = example("memory-accesses", "restock", "./shop").match(/^store of 4 bytes at 0x\w+c$/gm);
  assert.is(new Set(stores).size, 3);
});

test("loop-profiler", () => {
  const expected =
    "total 869\nloop_1: entered 1 times, 3 iterations\nloop_1_1: entered 3 times, 9 iterations\n";
  assert.is(example("loop-profiler", "total_value", "./shop"), expected);
});

test("fault-injection", () => {
  const printed = output(
    "sh",
    ["-c", '"$@" 2>&1', "sh", process.execPath, inWorkspace("examples/fault-injection.js"), "2", "./shop"],
    { cwd },
  );
  assert.is(printed, "lamp: Cannot allocate memory\nthe program ended with status 1\n");
});

test("hot-fix", async () => {
  const library = compile(inWorkspace("examples/programs/fix.c"), ["-shared", "-fPIC"], { name: "fix.so" });
  const shop = spawn("./shop", ["serve"], { cwd, timeout: 60_000 });
  const price = async () => (shop.stdin.write("100\n"), String((await once(shop.stdout, "data"))[0]));
  assert.is(await price(), "110\n");
  assert.is(
    example("hot-fix", `${shop.pid}`, "discounted", library, "fixed_discounted"),
    "discounted is now fixed_discounted\n",
  );
  assert.is(await price(), "90\n");
  shop.stdin.end();
  assert.equal(await once(shop, "exit"), [0, null]);
});

test.run();
