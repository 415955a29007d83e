import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { compile, compileWasm, output, realModules, scratchFolder } from "test-support";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { bpatch } from "../commands/support.js";

const fixture = (name) => new URL(`fixtures/${name}`, import.meta.url);
const shop = compileWasm(fixture("shop.c"), ["-g"]);

function succeed(args) {
  const { status, stdout, stderr } = bpatch(args);
  assert.equal([status, stderr], [0, ""]);
  return stdout;
}

/** Rewrites a module, and runs Node with the arguments that `argumentsFor` gives for the copy. */
function countIn(path, options, argumentsFor) {
  const folder = scratchFolder();
  const copy = join(folder, "copy.wasm");
  succeed(["rewrite", ...options, path, "-o", copy]);
  assert.ok(WebAssembly.validate(readFileSync(copy)));
  const printed = output(process.execPath, ["--require", `${copy}.cjs`, ...argumentsFor(copy)], {
    cwd: folder,
  });
  const [counts] = readdirSync(folder).filter((name) => /^copy\.wasm\.\d+\.counts$/.test(name));
  return { printed, counts: join(folder, counts) };
}

const runShop = (copy) => [
  "-e",
  `const bytes = fs.readFileSync(${JSON.stringify(copy)}), imports = { env: { host_value() {} } };
   new WebAssembly.Instance(new WebAssembly.Module(bytes), imports).exports.fib(10);
   WebAssembly.instantiate(bytes, imports).then(({ instance }) => instance.exports.sum_squares(10));`,
];

test("symbols, disasm and cfg take a module", () => {
  assert.match(succeed(["symbols", shop, "f*"]), /function +global +fib\n.*function +global +fill\n/);
  assert.match(succeed(["disasm", shop, "apply"]), /call_indirect \(type \d\)[^]*call 0 +; host_value/);
  assert.match(succeed(["cfg", shop, "fill"]), /^fill at 0x\w+: \d+ blocks, 2 loops/);
});

test("a copy's calls, in all of its instances, are those of the source", () => {
  const { counts } = countIn(shop, ["-f", "fib", "-f", "s*", "-x", "scale"], runShop);
  const { functions } = JSON.parse(succeed(["merge", "--json", counts]));
  const calls = Object.fromEntries(functions.map(({ name, calls }) => [name, calls]));
  assert.equal(calls, { fib: 177, square: 4, sum_squares: 1, square_plus_one: 0 });
});

test("a copy's blocks give the source's line counts", () => {
  const { counts } = countIn(shop, ["--blocks"], runShop);
  const lines = succeed(["merge", "--lcov", "--binary", shop, counts]).split("\n");
  for (const line of ["DA:16,1", "DA:18,10", "DA:19,4", "DA:21,6", "DA:23,1", "DA:28,0"])
    assert.ok(lines.includes(line), line);
});

test("a damaged module is one line of error", () => {
  const path = join(scratchFolder(), "cut.wasm");
  writeFileSync(path, readFileSync(shop).subarray(0, 700));
  for (const args of [
    ["symbols", path],
    ["cfg", path],
    ["rewrite", path, "-o", `${path}.copy`],
  ]) {
    const { status, stderr } = bpatch(args);
    assert.is(status, 125);
    assert.match(stderr, /^bpatch: .*cut\.wasm: data ends too early.*\n$/);
  }
});

test("so is a module that has not been linked", () => {
  const object = compile(fixture("shop.c"), ["--target=wasm32", "-c"], { compiler: "clang" });
  assert.match(bpatch(["cfg", object]).stderr, /^bpatch: \S+ has to be linked before it can be analysed\n$/);
});

for (const [name, path] of Object.entries(realModules)) {
  test(`${name} gives the same results with every block counted`, () => {
    const workload = (module) => [fileURLToPath(fixture("workload.cjs")), name, module];
    const expected = output(process.execPath, workload(path));
    const { printed, counts } = countIn(path, ["--blocks"], workload);
    assert.ok(expected.split("\n").length > 400);
    assert.is(printed, expected);
    const { blocks, skipped } = JSON.parse(readFileSync(counts, "utf8"));
    assert.equal(skipped, []);
    assert.ok(blocks.filter(({ hits }) => hits > 0).length > 2000);
  });
}

test.run();
