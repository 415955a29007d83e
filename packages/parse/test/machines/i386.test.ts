import { i386 } from "@bpatch/instruction";
import { compile, targets } from "test-support";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { fixture, open } from "../support.js";
import { testAnalysisOf } from "./common.js";

const target = targets.i386;
const byHand = () => open(compile(fixture("i386.S"), [], { target }));

testAnalysisOf(target, [
  ["-pie"],
  ["-fno-pie", "-no-pie"],
  ["-fuse-ld=gold"],
  ["-fno-plt", "-Wl,-z,now"],
  ["-fno-plt", "-fno-pie", "-no-pie"],
  ["-fcf-protection", "-Wl,-z,ibtplt"],
]);

test("reading the program counter is no call, and sets only its register", () => {
  const { fn, at } = byHand();
  for (const name of ["uses_thunk", "pops_pc"]) {
    const { graph, clobbers, liveness } = fn(name);
    assert.equal([graph.calls, graph.callAt(0)?.readsPc, clobbers.isLeaf], [[], true, true]);
    assert.ok(clobbers.registers.has(i386.reg.ecx) && !clobbers.registers.has(i386.reg.edx));
    assert.ok(!liveness.atStart(0).has(i386.reg.ecx) && liveness.atStart(0).has(i386.reg.edx));
  }
  assert.is(fn("pops_pc").stackHeightAt(at("popped")), 0);
});

test("a callee that pops its argument lowers the stack height", () => {
  const { fn, at } = byHand();
  const caller = fn("gets_structure");
  assert.equal([caller.stackHeightAt(at("asks")), caller.stackHeightAt(at("has_it"))], [12, 8]);
  assert.is(caller.poppedByCall(at("asks")), 4);
});

test("the way into the kernel is a call of which nothing is assumed", () => {
  const { graph, liveness } = byHand().fn("enters_kernel");
  const [{ address, target, slot, returns }] = graph.calls;
  assert.equal([target, slot, returns], [null, null, true]);
  assert.ok(liveness.before(address).includes(i386.registers.general));
});

test("a table's address is followed through the stack, and through another table", () => {
  const { fn, at } = byHand();
  const targetsIn = (name: string) => fn(name).graph.jumpTables.map(({ targets }) => targets);
  assert.equal(targetsIn("parks_table"), [["parked_zero", "parked_one"].map(at)]);
  assert.equal(targetsIn("chains_tables"), [
    ["landed", "inner_one"].map(at),
    ["inner_zero", "inner_one"].map(at),
  ]);
});

test("an address that is taken by its distance from the GOT is an arrival", () => {
  const { fn, at } = byHand();
  assert.equal(
    fn("gets_structure").arrivals.map(({ address, kind }) => [address, kind]),
    [[at("has_it"), "pointer"]],
  );
});

test.run();
