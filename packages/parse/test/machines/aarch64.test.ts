import { aarch64 } from "@bpatch/instruction";
import { compile, targets } from "test-support";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { checkSwitches } from "../oracles/switches.js";
import { strippedCopy } from "../oracles/entries.js";
import { fixture, open } from "../support.js";
import { testAnalysisOf } from "./common.js";

const target = targets.aarch64;
const { x0, x8, x9, x16, x18, lr } = aarch64.reg;
const program = () => compile(fixture("aarch64.S"), [], { target });
const byHand = () => open(program());
const stripped = () => open(strippedCopy(program(), target), program());

testAnalysisOf(target, [
  ["-pie"],
  ["-fno-pie", "-no-pie"],
  ["-fuse-ld=gold"],
  ["-fno-plt", "-Wl,-z,now"],
  ["-mbranch-protection=standard", "-fno-pie", "-no-pie", "-Wl,-z,force-bti,-z,pac-plt"],
]);

test("tables are found in the other code models, and in hardened code", () => {
  checkSwitches("gcc", ["-O2", "-mcmodel=tiny", "-mbranch-protection=standard", "-mharden-sls=all"], target);
  checkSwitches("clang", ["-O2", "-mcmodel=large", "-fno-pie", "-no-pie"], target);
});

test("a literal pool is in no block, and its words lead nowhere", () => {
  for (const { fn, at } of [byHand(), stripped()]) {
    const { graph } = fn("has_pool");
    assert.equal([graph.problem, graph.blockContaining(at("pool"))], [null, -1]);
  }
  const { fn, at } = byHand();
  assert.equal(
    fn("leaf").arrivals.map(({ address, kind, from }) => [address, kind, from]),
    [[at("inside_leaf"), "pointer", at("takes_it")]],
  );
});

test("a call through a veneer names its callee, and changes the veneer's registers", () => {
  const { fn, at } = stripped();
  const { graph } = fn("calls_far");
  assert.equal(
    graph.calls.map(({ target, importName }) => target ?? importName),
    [at("leaf"), at("takes_detour"), "puts"],
  );
  assert.equal(
    [fn("calls_far").stackHeightAt(at("has_frame")), fn("calls_far").stackHeightAt(at("leaves"))],
    [32, 0],
  );
  assert.ok(fn("jumps_far").clobbers.registers.has(x16) && !fn("leaf").clobbers.registers.has(x16));
});

test("an instruction that the linker moved out of line stays in its function", () => {
  for (const { code, fn, at } of [byHand(), stripped()]) {
    const { graph } = fn("takes_detour");
    assert.equal([graph.calls, graph.exits.length], [[], 1]);
    assert.is(code.functionContaining(at("detour"))?.address, at("takes_detour"));
  }
});

test("neither a call that became a no-op nor an unused detour leads into another function", () => {
  const { fn } = stripped();
  assert.equal([fn("ends_in_weak_call").returns, fn("ends_in_weak_call").graph.exits], [false, []]);
  assert.equal(fn("needs_no_detour").arrivals, []);
});

test("filler ends a function that no table describes, even one with an unresolved jump", () => {
  const { code, at } = stripped();
  const { graph } = code.functionContaining(at("jumps_anywhere"))!;
  assert.equal([graph.unresolvedJumps.length, graph.blockCount], [1, 1]);
  assert.is(code.functionContaining(at("after_filler"))?.address, at("after_filler"));
});

test("a tail call to a library keeps the arguments and the return address alive", () => {
  const { fn, at } = byHand();
  const live = fn("calls_far").liveness.before(at("leaves"));
  assert.equal(
    [x0, x8, x18, lr, x9, x16].map((register) => live.has(register)),
    [true, true, true, true, false, false],
  );
});

test("a return that authenticates is an exit, and the unwind table says where the address is signed", () => {
  const { code, fn, at } = byHand();
  assert.equal(
    fn("signs_return").graph.exits.map(({ address }) => address),
    ["is_plain", "is_signed_again"].map(at),
  );
  const isSigned = (name: string) =>
    code.symtab.frameAt(at(name))?.rowAt(at(name))?.isReturnAddressSigned === true;
  assert.equal(["signs_return", "is_signed", "is_plain", "is_signed_again"].map(isSigned), [
    false,
    true,
    false,
    true,
  ]);
});

test.run();
