import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { CodeObject } from "@bpatch/parse";
import { compile, output, scratchFolder } from "test-support";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { strippedCopy } from "./oracles/entries.js";
import { checkSwitches } from "./oracles/switches.js";
import { compareTableSlots } from "./oracles/table-slots.js";
import { fixture, open } from "./support.js";

for (const compiler of ["gcc", "clang"]) {
  for (const flags of [
    ["-O0"],
    ["-O2"],
    ["-Os"],
    ["-O2", "-fno-pie", "-no-pie"],
    ["-O0", "-fno-pie", "-no-pie"],
  ]) {
    test(`targets match the listing of ${compiler} ${flags.join(" ")}`, () => {
      checkSwitches(compiler, flags);
    });
  }
}

test("every table of a statically linked C++ program is found, and none is read past its end", () => {
  const program = compile(fixture("library-user.cc"), ["-O2", "-static", "-Wl,--emit-relocs"]);
  const { slots, missed, overlong } = compareTableSlots(program, CodeObject.openFile(strippedCopy(program)));
  assert.ok(slots > 1000);
  assert.equal({ missed, overlong }, { missed: [], overlong: [] });
});

for (const [name, ...labels] of [
  ["table_in_code", "first_case", "second_case"],
  ["loose_bounds", "loose_zero", "loose_one"],
  ["parked_base", "parked_again", "parked_done"],
]) {
  test(`${name} has exactly its real targets`, () => {
    const { fn, at } = open(compile(fixture("by-hand.S")));
    assert.equal(
      fn(name).graph.jumpTables.map(({ targets }) => targets),
      [labels.map(at)],
    );
    assert.is(fn(name).graph.problem, null);
  });
}

test("a jump that nothing bounds is unresolved, and the code that it may reach is in the graph", () => {
  const { graph } = open(compile(fixture("by-hand.S"))).fn("jumps_anywhere");
  assert.is(graph.unresolvedJumps.length, 1);
  assert.is(graph.ending(graph.blockCount - 1), "return");
});

/** Counts the bytes that an analysis asks to have decoded, which measures its work without a clock. */
function decodingsFor(jumps: number): number {
  const cases = Array.from({ length: jumps }, (_, index) => index);
  const source = join(scratchFolder(), "dispatch.s");
  const dispatch = "movzwl (%rdi), %eax; add $2, %rdi; movslq (%r8,%rax,4), %rax; add %r8, %rax; jmp *%rax";
  const lines = [
    `.globl _start; .type _start, @function; _start: lea table(%rip), %r8; ${dispatch}`,
    ...cases.map((index) => `.L${index}: add $${index}, %esi; ${dispatch}`),
    ".size _start, . - _start; .section .rodata; table:",
    ...cases.map((index) => `.long .L${index} - table`),
  ];
  writeFileSync(source, `${lines.join("\n")}\n`);
  output("gcc", ["-nostdlib", "-static", source, "-o", `${source}.out`]);

  const { code, fn } = open(`${source}.out`);
  const { isa } = code;
  const { decode, scan } = Object.getOwnPropertyDescriptors(isa);
  let count = 0;
  isa.decode = (...args) => (count++, decode.value!(...args));
  isa.scan = (...args) => (count++, scan.value!(...args));
  try {
    const { jumpTables } = fn("_start").graph;
    assert.is(jumpTables.length, jumps + 1);
    assert.ok(jumpTables.every(({ targets }) => targets.length === jumps));
    assert.ok(fn("_start").liveness.atStart(1).has(isa.registers.byName("r8")!));
  } finally {
    Object.defineProperties(isa, { decode, scan });
  }
  return count;
}

test("twice as many indirect jumps take twice the work", () => {
  const ratio = decodingsFor(3000) / decodingsFor(1500);
  assert.ok(ratio > 1.8 && ratio < 2.2, `the ratio is ${ratio}`);
});

test.run();
