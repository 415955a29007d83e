import { type CodeObject, dependenceGraphs } from "@bpatch/parse";
import { compile, type Target } from "test-support";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { surprises } from "../oracles/callgrind.js";
import { observeEmulated } from "../oracles/emulator.js";
import { compareEntries, strippedCopy } from "../oracles/entries.js";
import { checkSwitches } from "../oracles/switches.js";
import { blocksOf, fixture, open } from "../support.js";

const FIXED = ["-fno-pie", "-no-pie"];

/** Declares the tests that hold for every machine. `linkings` are the flags for its kinds of PLT. */
export function testAnalysisOf(target: Target, linkings: readonly string[][]): void {
  const endings = (...flags: string[]) =>
    compile(fixture("endings.c"), ["-O2", "-w", "-fstack-protector-strong", ...flags], { target });

  for (const compiler of ["gcc", "clang"]) {
    for (const flags of [["-O0"], ["-O2"], ["-Os", "-fPIC"], ["-O2", ...FIXED]]) {
      test(`targets match the listing of ${compiler} ${flags.join(" ")}`, () => {
        checkSwitches(compiler, flags, target);
      });
    }
  }

  test("a stripped static program's functions are found, and it runs only along their graphs", () => {
    const program = compile(fixture("switches.c"), ["-O2", "-static", "--param=case-values-threshold=4"], {
      target,
    });
    const { code, recall, precision, missed, invented } = compareEntries(
      program,
      strippedCopy(program, target),
    );
    assert.ok(recall >= 0.99, `missed ${missed.join(" ")}`);
    assert.ok(precision >= 0.97, `invented ${invented.map((address) => address.toString(16)).join(" ")}`);
    const execution = observeEmulated(target, code, [[program]]);
    assert.ok(execution.instructions.size > 2000 && execution.jumps.size > 10);
    assert.equal(surprises(code, execution), { outside: [], strayJumps: [] });
  });

  for (const flags of linkings) {
    test(`library calls are named with ${flags.join(" ")}`, () => {
      const program = endings(...flags);
      const { calls } = open(strippedCopy(program, target), program).fn("guarded").graph;
      assert.equal(
        calls.slice(0, 2).map(({ importName }) => importName),
        ["strcpy", "puts"],
      );
      assert.equal(
        calls.map(({ returns }) => returns),
        [true, true, false],
      );
    });
  }

  test("tail calls are exits, and calls that never return are not", () => {
    const program = endings(...FIXED);
    const { fn, at } = open(strippedCopy(program, target), program);
    assert.equal(
      fn("tail_calls").graph.calls.map(({ isTail, target }) => [isTail, target]),
      [[true, at("after_them")]],
    );
    const ending = ["chain_start", "chain_end", "ends_in_exit", "ends_in_err", "ping", "calls_chain"];
    assert.equal(
      ending.filter((name) => fn(name).returns),
      ["calls_chain"],
    );
  });

  test("a value is followed through its place on the stack", () => {
    for (const compiler of ["gcc", "clang"]) {
      const { code, fn } = open(compile(fixture("switches.c"), ["-O0"], { compiler, target }));
      const { graph } = fn("in_loop");
      const stores = dependenceGraphs(fn("in_loop"))
        .data.backwardSlice(graph.exits[0].address)
        .filter((address) => code.instructionAt(address).memoryAccesses.at(0)?.isStore);
      // `sum` is cleared and then assigned in five cases.
      assert.ok(stores.length >= 6, `${compiler}: ${stores.length} stores`);
    }
  });

  test("stack heights agree with the unwind table, and calls that may throw lead to landing pads", () => {
    const { code, fn } = open(compile(fixture("library-user.cc"), ["-O2"], { target }));
    assert.ok(fn("area_or_zero").graph.landingPads.length > 0);
    assert.ok(compareHeights(code) > 20);
  });
}

/** Compares at every call, where the table has to be right, and gives their number. */
function compareHeights(code: CodeObject): number {
  const { registers } = code.isa;
  let compared = 0;
  for (const fn of code.functions().filter(({ name }) => name !== "_start")) {
    const offsetAt = (address: number) => {
      const cfa = code.symtab.frameAt(address)?.rowAt(address)?.cfa;
      const isPlain =
        cfa?.kind === "register" && cfa.register === registers.describe(registers.stackPointer).dwarf;
      return isPlain ? cfa.offset : NaN;
    };
    for (const block of blocksOf(fn.graph).filter((each) => fn.graph.endsInCall(each))) {
      const address = fn.graph.last(block);
      const expected = offsetAt(address) - offsetAt(fn.address);
      if (Number.isNaN(expected)) continue;
      assert.is(fn.stackHeightAt(address), expected, `${fn.name} at ${address.toString(16)}`);
      compared++;
    }
  }
  return compared;
}
