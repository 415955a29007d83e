import { readFileSync } from "node:fs";
import { BPatch_dependenceGraphNode, BPatch_instruction } from "bpatch";
import { compile, output } from "test-support";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { apply, assertRefused, assign, withMutatee } from "../mutatees.js";

const source = new URL("fixtures/shapes.c", import.meta.url);
const build = (level = "-O0", compiler = "gcc") => compile(source, ["-g", level, "-no-pie"], { compiler });
const sum = (numbers) => numbers.reduce((total, each) => total + each, 0);

/** Gives a function that reads how often the points were reached. */
function counter(app, points) {
  const count = app.malloc("int");
  app.insertSnippet(assign(count, apply(count, "plus", 1)), points);
  return () => count.readValue();
}

for (const compiler of ["gcc", "clang"]) {
  test(`loop points count runs and iterations as the source does, with ${compiler}`, () =>
    withMutatee(build("-O0", compiler), ({ app, fn, finish }) => {
      const counts = ["counted", "broken_off", "tested_last"].map((name) => {
        const cfg = fn(name).getCFG();
        const [loop] = cfg.getLoops();
        return ["locLoopEntry", "locLoopExit", "locLoopStartIter", "locLoopEndIter"].map((location) => {
          const points = cfg.findLoopInstPoints(location, loop);
          assert.ok(points.every((point) => point.getLoop() === loop && point.getPointType() === location));
          return counter(app, points);
        });
      });
      finish();
      assert.equal(
        counts.map((row) => row.map((read) => read())),
        [
          [2, 2, 10, 10],
          [2, 2, 8, 8],
          [2, 2, 10, 10],
        ],
      );
    }));

  for (const level of ["-O0", "-O2"]) {
    test(`what flows into each block flows out again, with ${compiler} ${level}`, () =>
      withMutatee(build(level, compiler), ({ app, fn, entry, finish }) => {
        const checks = ["dispatch", "irreducible", "broken_off"].flatMap((name) =>
          fn(name)
            .getCFG()
            .getAllBasicBlocks()
            .map((block) => {
              const along = (edges) => [...new Set(edges.map((edge) => edge.getPoint()))];
              const exits = fn(name)
                .findPoint("exit")
                .filter((point) => point.getBlock() === block);
              return [
                [...along(block.getIncomingEdges()), ...(block.isEntryBlock() ? [entry(name)] : [])],
                [block.findEntryPoint()],
                [block.findExitPoint()],
                [...along(block.getOutgoingEdges()), ...exits],
              ].map((points) => counter(app, points));
            }),
        );
        assert.is(finish(), "30\n");
        const counts = checks.map((row) => row.map((read) => read()));
        assert.equal(
          counts.filter((row) => new Set(row).size > 1),
          [],
        );
        assert.ok(sum(counts.flat()) > 200);
      }));
  }
}

test("blocks, edges and loops describe one another consistently", () =>
  withMutatee(build(), ({ fn }) => {
    const cfg = fn("counted").getCFG();
    const [entry, body, increment, head, exit] = cfg.getAllBasicBlocks();
    const [loop] = cfg.getLoops();
    const same = (actual, expected) =>
      assert.equal(
        actual.map((block) => block.getBlockNumber()),
        expected.map((block) => block.getBlockNumber()),
      );
    same([loop.getLoopHead(), loop.getBackEdge().getSource()], [head, increment]);
    same(
      [loop.getBackEdge().getTarget(), ...head.getOutgoingEdges().map((edge) => edge.getTarget())],
      [head, body, exit],
    );
    same(loop.getLoopBasicBlocks(), [body, increment, head]);
    same(head.getImmediateDominates(), [body, exit]);
    same([exit.getImmediateDominator(), body.getImmediatePostDominator()], [head, increment]);
    assert.is(entry.getImmediateDominator(), null);
    assert.equal(
      [entry, body, head].flatMap((block) => block.getOutgoingEdges().map((edge) => edge.getType())),
      ["UncondJump", "NonJump", "CondJumpTaken", "CondJumpNottaken"],
    );
    assert.equal(
      [body, exit].map((block) => loop.containsAddress(block.getLastInsnAddress())),
      [true, false],
    );
    assert.is(cfg.findBlockByAddr(head.getEndAddress() - 1n), head);
    assert.is(sum(body.getInstructions().map((instruction) => instruction.size())), body.size());
    assert.equal(
      [cfg.containsDynamicCallsites(), fn("dispatch").getCFG().containsDynamicCallsites()],
      [false, true],
    );
    assert.is(fn("irreducible").getCFG().getLoops().length, 0);
  }));

test("source blocks hold the lines that addr2line gives", () =>
  withMutatee(build(), ({ fn }) => {
    for (const block of fn("dispatch").getCFG().getAllBasicBlocks()) {
      const addresses = block.getInstructions().map((instruction) => instruction.getAddress().toString(16));
      const lines = output("addr2line", ["-e", build(), ...addresses])
        .match(/(?<=shapes\.c:)\d+/g)!
        .map(Number);
      const [only, ...others] = block.getSourceBlocks();
      assert.equal([only.getSourceLines(), others], [[...new Set(lines)].sort((a, b) => a - b), []]);
      assert.match(only.getSourceFile(), /shapes\.c$/);
    }
  }));

test("a slice holds what decides a value, through data and control, and nothing else", () =>
  withMutatee(build(), ({ app, fn }) => {
    const text = readFileSync(source, "utf8").split("\n");
    const remarkOn = (instruction) =>
      /\/\* (.*) \*\//.exec(text[app.getSourceLines(instruction.getAddress())[0].line - 1])?.[1];
    const sliced = fn("sliced");
    const instructions = sliced
      .getCFG()
      .getAllBasicBlocks()
      .flatMap((block) => block.getInstructions());
    const criterion = instructions.find((instruction) => remarkOn(instruction) === "the criterion");
    const closure = (start) => {
      const nodes = new Set([start]);
      for (const node of nodes) for (const edge of node.getIncomingEdges()) nodes.add(edge.getSource());
      return [...nodes];
    };
    const remarks = (nodes) => nodes.map((node) => node.getBPInstruction()).map(remarkOn);
    const count = (list, remark) => list.filter((each) => each === remark).length;

    const slice = closure(sliced.getSlice(criterion));
    assert.is(count(remarks(slice), "not in the slice"), 0);
    assert.is(count(remarks(slice), "in the slice"), count(instructions.map(remarkOn), "in the slice"));
    assert.ok(
      slice.every((node) => node.getOutgoingEdges().every((edge) => slice.includes(edge.getTarget()))),
    );
    assert.is(closure(sliced.getProgramDependenceGraph(criterion)).length, slice.length);
    assert.is(
      closure(sliced.getDataDependenceGraph(criterion)).some(
        (node) => node.getBPInstruction().decoded.condition,
      ),
      false,
    );

    const branch = instructions.find(({ decoded }) => decoded.flow === "conditional-jump");
    const [decider, decided] = [branch, instructions[instructions.indexOf(branch) + 1]].map((each) =>
      sliced.getControlDependenceGraph(each),
    );
    assert.ok(
      decider.isImmSuccessor(decided) &&
        decided.isImmPredecessor(decider) &&
        !decided.isImmSuccessor(decider),
    );
    assert.ok(new BPatch_dependenceGraphNode(criterion, [decider], []).isImmPredecessor(decider));
    assert.instance(decider.getBPInstruction(), BPatch_instruction);
    assert.is(fn("main").getSlice(criterion), null);
  }));

test("wrong arguments are refused with the reason", () =>
  withMutatee(build(), ({ fn }) => {
    const cfg = fn("counted").getCFG();
    const [other] = fn("tested_last").getCFG().getLoops();
    assertRefused(() => cfg.findLoopInstPoints("locLoopEntry", other), /not in counted/);
    assertRefused(() => cfg.findLoopInstPoints("entry", cfg.getLoops()[0]), /the location must be one of/);
    assertRefused(() => cfg.getAllBasicBlocks()[0].dominates(null), /must be a BPatch_basicBlock/);
    assertRefused(() => fn("counted").findPoint(["opJump"]), /an operation must be one of/);
    assertRefused(
      () => fn("counted").findPoint(["opLoad"])[0].getMemoryAccess().isALoad_NP(3),
      /no memory access number 3/,
    );
  }));

test.run();
