import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { wasm } from "@bpatch/instruction";
import { CodeObject } from "@bpatch/parse";
import { FormatError, Symtab } from "@bpatch/symtab";
import fc from "fast-check";
import { loadWabt } from "test-support";
import { test } from "uvu";
import * as assert from "uvu/assert";
import * as api from "../../src/index.js";
import { errors, fixture, folder, instantiate, open, shop } from "./support.js";

const wabt = await loadWabt();
const features = wabt.assemble(fixture("features.wat"));
const source = readFileSync(fixture("shop.c"), "utf8").split("\n");
const lineOf = (text) => source.findIndex((line) => line.includes(text)) + 1;

test("entries, exits, calls and lines are counted as the source says", () => {
  const { at, count, image, start } = open(shop("-g"));
  const counters = [
    count(at("fib", "entry")),
    count(at("fib", "exit")),
    count(at("fib", "subroutine")),
    count(at("fib", "subroutine"), "callAfter"),
    count(image.findLinePoints("shop.c", lineOf("every third"))),
    count(image.findLinePoints("shop.c", lineOf("the others"))),
    count(image.findLinePoints("shop.c", lineOf("return 20"))),
  ];
  const { fib, sum_squares, classify, read } = start();
  assert.equal(
    [fib(10), sum_squares(10), [0, 1, 2, 3, 2, 9].map(classify)],
    [55, 132, [10, 20, 20, 30, 20, 40]],
  );
  assert.equal(counters.map(read), [177, 177, 176, 176, 4, 6, 3]);
});

test("loops nest, and are entered, repeated and left as the source says", () => {
  const { fn, count, start } = open(shop());
  const graph = fn("fill").getCFG();
  const [outer] = graph.getOuterLoops();
  const [inner] = outer.getContainedLoops();
  const locations = ["locLoopEntry", "locLoopStartIter", "locLoopEndIter", "locLoopExit"];
  const counters = [outer, inner].map((loop) =>
    locations.map((each) => count(graph.findLoopInstPoints(each, loop))),
  );
  const { fill, read } = start();
  fill(3);
  assert.is(graph.getLoops().length, 2);
  assert.equal(
    counters.map((row) => row.map(read)),
    [
      [1, 3, 3, 1],
      [3, 30, 30, 3],
    ],
  );
});

/** Counts every block and edge, and checks that what goes into each block comes out of it. */
function checkFlow(path, exercise) {
  const { edit, image, count, start } = open(path);
  edit.addImport("tool", "unused");
  const edges = new Map();
  const blocks = image.getProcedures().flatMap((fn) => {
    const entries = count(fn.findPoint("entry"));
    return [...fn.getCFG().getAllBasicBlocks()].map((block) => {
      for (const edge of block.getOutgoingEdges()) edges.set(edge.getPoint(), count(edge.getPoint()));
      return { block, entries, hits: count(block.findEntryPoint()), name: String(block.findEntryPoint()) };
    });
  });
  const exits = count(image.getProcedures().flatMap((fn) => fn.findPoint("exit")));
  const copy = start({ tool: { unused: assert.unreachable } });
  assert.equal(exercise(copy), exercise(instantiate(path).exports));

  const along = (some) =>
    [...new Set(some.map((edge) => edge.getPoint()))].reduce(
      (sum, point) => sum + copy.read(edges.get(point)),
      0,
    );
  let left = 0;
  for (const { block, entries, hits, name } of blocks) {
    assert.is(
      copy.read(hits),
      block.isEntryBlock() ? copy.read(entries) : along(block.getIncomingEdges()),
      name,
    );
    if (block.isExitBlock()) left += copy.read(hits);
    else if (block.getTargets().length > 0) assert.is(along(block.getOutgoingEdges()), copy.read(hits), name);
  }
  assert.is(copy.read(exits), left);
  return blocks.filter(({ hits }) => copy.read(hits) === 0).map(({ name }) => name.replace(/\+.*/, ""));
}

test("every block and edge can be counted with each extension in use", () => {
  const names = ["references", "bulk", "vectors", "atomics", "pairs", "tails", "tables", "exceptions"];
  const missed = checkFlow(features, (exports) =>
    names.map((name) => [0, 1, 2, 3, 4, 20].map((n) => exports[name](n))),
  );
  // No foreign exception is thrown, so its last handler does not run.
  assert.equal(missed, ["exceptions"]);
});

test("every block and edge of optimised code can be counted", () => {
  const flags = ["-O2", "-msimd128", "-mbulk-memory", "-msign-ext", "-mtail-call"];
  checkFlow(shop(...flags), ({ fib, sum_squares, fill, classify, apply }) =>
    [0, 1, 5, 12].map((n) => [fib(n), sum_squares(n), fill(n), classify(n), apply(n & 1, n)]),
  );
});

test("a try_table leads to its labels, and stays valid", () => {
  const path = wabt.assemble(`(module (tag $e (param i32)) (func $thrower)
    (func $f (result i32)
      (block $all (result exnref)
        (block $one (result i32) (try_table (catch $e $one) (catch_all_ref $all) (call $thrower)) (i32.const 0))
        (return))
      (throw_ref)))`);
  const { fn, count, write } = open(path);
  const edges = [...fn("f").getCFG().getAllBasicBlocks()].flatMap((block) => block.getOutgoingEdges());
  assert.equal(
    edges.map((edge) => edge.getKind()),
    ["call-return", "exception", "exception", "fallthrough"],
  );
  count(edges.map((edge) => edge.getPoint()));
  wabt.validate(readFileSync(write()));
});

test("memory points give each access's address and size", () => {
  const { edit, at, start } = open(features);
  const note = edit.addImport("tool", "note", ["int", "int"]);
  const noting = (which) =>
    new api.BPatch_funcCallExpr(note, [
      new api.BPatch_effectiveAddressExpr(which),
      new api.BPatch_bytesAccessedExpr(which),
    ]);
  const points = ["bulk", "vectors", "atomics"].flatMap((name) => at(name, ["opLoad", "opStore"]));
  edit.insertSnippet(noting(0), points);
  edit.insertSnippet(noting(1), api.BPatch_memoryAccess.filterPoints(points, 2), "lastSnippet");
  const seen = [];
  const copy = start({ tool: { note: (address, size) => seen.push(`${address}+${size}`) } });
  const run = ({ bulk, vectors, atomics }) => [bulk(200), vectors(5), atomics(3)];
  assert.equal(run(copy), run(instantiate(features).exports));
  assert.is(seen.join(" "), "16+8 32+6 33+2 16+2 32+4 48+16 52+4 64+4 64+4");
});

test("the operands of every instruction that touches memory survive a probe", () => {
  const accessing = wasm.opcodes().filter(({ memory }) => memory);
  const functions = accessing.map(({ name, immediates, memory: { operands } }) => {
    const index = /lane|segment/.test(immediates) ? "0" : "";
    const pushes = operands.map((_, local) => `local.get ${local}`).join(" ");
    return `(func (param ${operands.join(" ")}) ${pushes} ${name} ${index} return)`;
  });
  const { edit, image, write } = open(
    wabt.assemble(`(module (memory 1 1 shared) (data "") ${functions.join("\n")})`),
  );
  const points = image.getProcedures().flatMap((fn) => fn.findPoint(["opLoad", "opStore"]));
  assert.is(points.length, accessing.length);
  edit.insertSnippet(
    new api.BPatch_arithExpr(api.BPatch_assign, edit.malloc("int"), new api.BPatch_effectiveAddressExpr()),
    points,
  );
  assert.ok(WebAssembly.validate(readFileSync(write())));
});

test("an unchanged module is written as it was, and a changed one loses nothing", () => {
  assert.equal(readFileSync(open(features).write()), readFileSync(features));
  const { edit, write } = open(features);
  edit.addImport("tool", "first");
  const copy = write();
  const [notes] = WebAssembly.Module.customSections(new WebAssembly.Module(readFileSync(copy)), "notes");
  assert.is(Buffer.from(notes).toString(), "kept as it is");
  const namesIn = (path) => Symtab.openFile(path).wasm.functions.map(({ names }) => names[0]);
  assert.equal(namesIn(copy), namesIn(features).toSpliced(1, 0, "first"));

  const described = open(shop("-g"));
  described.count(described.at("fib", "entry"));
  const { wasm: moved } = Symtab.openFile(described.write());
  assert.ok(moved.customSection("bpatch.original..debug_info") && !moved.customSection(".debug_info"));
});

test("a copy can be rewritten again", () => {
  const first = open(shop());
  const calls = first.count(first.at("fib", "entry"));
  const second = open(first.write());
  const exits = second.count(second.at("fib", "exit"));
  const instance = instantiate(second.write());
  instance.exports.fib(4);
  assert.equal([first.edit.readValueIn(instance, calls), second.edit.readValueIn(instance, exits)], [9, 9]);
});

test("damage gives a FormatError or nothing worse", () => {
  const bytes = readFileSync(features);
  const changes = fc.array(fc.tuple(fc.nat(bytes.length - 1), fc.nat(255)), { minLength: 1, maxLength: 3 });
  let refused = 0;
  const survives = fc.property(changes, (pairs) => {
    const damaged = Uint8Array.from(bytes);
    for (const [offset, value] of pairs) damaged[offset] = value;
    try {
      for (const { graph } of new CodeObject(Symtab.openBytes(damaged, "damaged")).functions())
        for (let block = 0; block < graph.blockCount; block++) graph.instructions(block).forEach(String);
    } catch (error) {
      if (!(error instanceof FormatError)) throw error;
      assert.not(WebAssembly.validate(damaged), error.message);
      refused++;
    }
  });
  fc.assert(survives, { seed: 9, numRuns: 600 });
  assert.ok(refused > 200);

  const path = join(folder, "cut.wasm");
  writeFileSync(path, bytes.subarray(0, 300));
  assert.throws(
    () => open(path),
    (error) => error.number === 202 && error.cause instanceof FormatError,
  );
});

test("a function that uses another extension is refused by name, and the rest can be changed", () => {
  const text = `(module (func $plain) (func $relaxed (param v128) (drop (i32x4.relaxed_trunc_f32x4_s (local.get 0)))))`;
  const { edit, image, at, count, write } = open(wabt.assemble(text, { relaxed_simd: true }));
  assert.match(image.findFunction("relaxed", true, true, true)[0].whyNotInstrumentable(), /relaxed SIMD/);
  count(at("plain", "entry"));
  write();
  edit.addImport("tool", "moves every call");
  assert.not(edit.writeFile(join(folder, "never.wasm")));
  assert.match(errors.at(-1), /relaxed SIMD/);
});

test.run();
