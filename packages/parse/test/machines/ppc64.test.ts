import { ppc64 } from "@bpatch/instruction";
import { compile, targets } from "test-support";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { surprises } from "../oracles/callgrind.js";
import { observeEmulated } from "../oracles/emulator.js";
import { compareEntries, strippedCopy } from "../oracles/entries.js";
import { checkSwitches } from "../oracles/switches.js";
import { fixture, open } from "../support.js";
import { testAnalysisOf } from "./common.js";

const target = targets.ppc64;
const { r0, r2, r3, r12, r13, lr } = ppc64.reg;
const program = () => compile(fixture("ppc64.S"), [], { target });
const byHand = () => open(program());
const stripped = () => open(strippedCopy(program(), target), program());

testAnalysisOf(target, [
  ["-pie"],
  ["-fno-pie", "-no-pie"],
  ["-fuse-ld=gold"],
  ["-fno-plt", "-Wl,-z,now"],
  ["-mcpu=power10"],
  ["-mtraceback=full", "-mcmodel=large"],
]);

test("tables are found in the other code models, and without a TOC", () => {
  checkSwitches("gcc", ["-O2", "-mcmodel=large", "-mtraceback=full"], target);
  checkSwitches("gcc", ["-O2", "-mcpu=power10"], target);
  checkSwitches("clang", ["-O2", "-mcpu=power10"], target);
});

test("a function has one address, and its graph starts at the local entry and ends before the traceback table", () => {
  for (const { code, fn, at } of [byHand(), stripped()]) {
    const address = at("two_entries");
    assert.is(code.functionAt(address + 8).address, address);
    assert.is(code.functionContaining(address + 4)?.address, address);
    assert.equal(fn("two_entries").graph.ranges, [{ start: address + 8, end: at("two_entries_traceback") }]);
    assert.equal(
      fn("tail_calls").graph.calls.map(({ isTail, target }) => [isTail, target]),
      [[true, address]],
    );
  }
});

test("a conditional return is an exit, and the flow goes on past it", () => {
  const { fn, at } = byHand();
  const { graph, liveness } = fn("two_entries");
  assert.equal(
    graph.exits.map(({ kind }) => kind),
    ["conditional-return", "return"],
  );
  assert.equal(graph.successors(graph.blockContaining(at("returns_early"))), [1]);
  assert.equal(
    [r0, r2, r3, r13, lr].map((register) => liveness.atStart(0).has(register)),
    [false, true, true, true, true],
  );
});

test("routines that save and restore registers are no callees", () => {
  for (const { fn, at } of [byHand(), stripped()]) {
    const caller = fn("saves_out_of_line");
    assert.equal(
      caller.graph.calls.map(({ target, importName }) => target ?? importName),
      [at("two_entries"), "puts"],
    );
    assert.equal(
      [caller.graph.exits.map(({ kind }) => kind), caller.stackHeightAt(at("has_frame"))],
      [["return"], 64],
    );
    assert.ok(caller.liveness.before(at("saves")).has(r0));
  }
});

test("a program built for size runs only along its graphs, with no unwind entries to go by", () => {
  for (const compiler of ["gcc", "clang"]) {
    const flags = ["-Os", "-fno-asynchronous-unwind-tables", "-fno-pie", "-no-pie"];
    const built = compile(fixture("switches.c"), flags, { compiler, target });
    const { code, missed, invented } = compareEntries(built, strippedCopy(built, target));
    assert.equal([missed, invented], [[], []]);
    assert.equal(surprises(code, observeEmulated(target, code, [[built]])), { outside: [], strayJumps: [] });
  }
});

test("printf's tables are found, though they share one base address", () => {
  const { code, fn } = open(target.library("libc.so.6"));
  for (const name of ["vfprintf", "vfwprintf"]) {
    const { graph } = code.functionAt(fn(name).graph.calls[0].target!);
    assert.ok(graph.jumpTables.length > 10);
    assert.equal(graph.unresolvedJumps, []);
  }
});

test("a table among the instructions is bounded by the condition field that the branch tests", () => {
  const { fn, at } = stripped();
  const { graph } = fn("table_in_code");
  assert.equal(graph.jumpTables[0].targets, ["case_zero", "case_one"].map(at));
  assert.equal([graph.calls, graph.blockContaining(at("table"))], [[], -1]);
});

test("a call through a linker's stub names its callee", () => {
  const { fn, at } = stripped();
  assert.equal(
    fn("calls_far").graph.calls.map(({ target }) => target),
    [at("two_entries")],
  );
  assert.ok(fn("calls_far").clobbers.registers.has(r12));

  const library = open(compile(fixture("thread-local.c"), ["-O2", "-fPIC", "-shared"], { target }));
  assert.equal(
    library.fn("next_ticket").graph.calls.map(({ importName }) => importName),
    ["__tls_get_addr_opt"],
  );
});

test("a call with only the reload of the TOC and a traceback table after it never returns", () => {
  const { graph, returns } = byHand().fn("ends_in_library_call");
  assert.equal([graph.blockCount, graph.problem, returns], [1, null, false]);
});

test("an address that is taken by its distance from the TOC is an arrival", () => {
  const { fn, at } = byHand();
  assert.equal(
    fn("two_entries").arrivals.map(({ address, kind, from }) => [address, kind, from]),
    [[at("returns_early"), "pointer", at("takes_it")]],
  );
});

test.run();
