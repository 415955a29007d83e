import { realpathSync } from "node:fs";
import { CodeObject } from "@bpatch/parse";
import { compile } from "test-support";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { observe, surprises } from "./oracles/callgrind.js";
import { compareEntries, listedFunctions, strippedCopy } from "./oracles/entries.js";
import { withoutSectionHeaders } from "./oracles/sections.js";
import { describe, fixture, open } from "./support.js";

const builds = [
  ...["gcc", "clang"].map((compiler) => ({ compiler, source: "switches.c" })),
  ...["g++", "clang++"].map((compiler) => ({ compiler, source: "library-user.cc" })),
].flatMap((build) => ["-O0", "-O2", "-Os"].map((level) => ({ ...build, flags: [level] })));

for (const { compiler, source, flags } of [
  ...builds,
  { compiler: "g++", source: "library-user.cc", flags: ["-O2", "-static", "-Wl,--emit-relocs"] },
  { compiler: "gcc", source: "switches.c", flags: ["-O2", "-static-pie"] },
  { compiler: "gcc", source: "switches.c", flags: ["-O2", "-fno-asynchronous-unwind-tables"] },
  { compiler: "/usr/bin/rustc", source: "panics.rs", flags: ["-O"] },
]) {
  test(`entries of stripped ${source} from ${compiler} ${flags.join(" ")}`, () => {
    const standard = compiler === "clang++" ? ["-std=c++17"] : [];
    const { recall, precision, missed, invented } = compareEntries(
      compile(fixture(source), [...flags, ...standard], { compiler }),
    );
    assert.ok(recall >= 0.99, `missed ${missed.join(" ")}`);
    assert.ok(precision >= 0.97, `invented ${invented.map((address) => address.toString(16)).join(" ")}`);
  });
}

test("functions are found with no section headers", () => {
  const program = compile(fixture("switches.c"), ["-O2"]);
  const { missed, code } = compareEntries(program, withoutSectionHeaders(program));
  assert.equal(missed, []);
  const main = open(program).at("main");
  assert.ok(code.functionAt(main).graph.calls.some(({ importName }) => importName === "puts"));
});

test("a stripped Go program keeps its functions, their names and their graphs", () => {
  const listed = listedFunctions(compile(fixture("recursion.go")));
  const code = CodeObject.openFile(compile(fixture("recursion.go"), ["-ldflags=-s -w"]));
  const found = new Set(code.functions().map(({ address }) => address));
  const missed = [...listed].filter(([address, name]) => !found.has(address) && name !== "runtime.etext");
  assert.equal(missed, []);
  const depth = code.functions().find(({ name }) => name === "main.depth")!;
  assert.ok(depth.isGo);
  assert.ok(code.callGraph().callees(depth).includes(depth));
  assert.equal(
    code.functions().flatMap(({ graph }) => graph.problem ?? []),
    [],
  );
});

test("every instruction that callgrind sees run lies in a block, and every jump follows an edge", () => {
  const program = compile(fixture("library-user.cc"), ["-O2"]);
  const run = observe([program]);
  assert.ok(run.get(realpathSync(program))!.instructions.size > 300);
  const tables = CodeObject.openFile(program)
    .functions()
    .flatMap(({ graph }) => graph.jumpTables);
  assert.ok(tables.some(({ address }) => run.get(realpathSync(program))!.jumps.get(address)?.size === 5));
  for (const [path, execution] of run) {
    if (!/library-user|libc\.so|libstdc|libgcc|ld-linux/.test(path)) continue;
    assert.equal(
      surprises(CodeObject.openFile(strippedCopy(path)), execution),
      { outside: [], strayJumps: [] },
      path,
    );
  }
});

test("graphs do not depend on the order of asking", () => {
  const path = strippedCopy(compile(fixture("switches.c"), ["-O2", "-static-pie"]));
  const forwards = CodeObject.openFile(path).functions();
  const backwards = CodeObject.openFile(path);
  for (const { address, graph } of forwards.toReversed()) {
    assert.equal(describe(backwards.functionAt(address).graph), describe(graph));
  }
});

test("one function of a large file is analysed without reading the rest", () => {
  const { code, fn } = open(process.execPath);
  const bytesAt = code.symtab.bytesAt.bind(code.symtab);
  let read = 0;
  code.symtab.bytesAt = (address, length) => ((read += length), bytesAt(address, length));
  const entry = code.functionContaining(code.symtab.entry)!;
  assert.ok(entry.liveness.atStart(0).size > 0 && fn("main").graph.blockCount > 0);
  assert.ok(read < 1 << 20, `${read} bytes were read`);
});

test("added functions join the list once", () => {
  const { code, at } = open(compile(fixture("by-hand.S")));
  const count = code.functions().length;
  assert.equal(code.addFunctions([at("shared_tail"), at("main")]), [code.functionAt(at("shared_tail"))]);
  assert.equal(code.addFunctions([at("shared_tail")]), []);
  assert.is(code.functions().length, count + 1);
  assert.throws(() => code.functionAt(1), /has no code at 0x1/);
});

test.run();
