import assert from "node:assert/strict";
import {
  BPatch_arbitrary,
  type BPatch_basicBlock,
  BPatch_locLoopEntry,
  BPatch_locLoopExit,
  type BPatch_loopTreeNode,
} from "bpatch";
import { addTo, type Build, namesOf, only, type Test, times } from "../../harness/index.js";
import { program } from "./program.js";

/** An optimiser copies blocks and turns loops round, so the source tells the graph's shape only without one. */
const unoptimised = ({ optimised }: Build) => !optimised;

export const test1_20: Test = {
  summary: "a call before every instruction disturbs neither the function nor the callee",
  program,
  run(t) {
    const m = t.start();
    const blocks = m.function("arithmetic_probed").getCFG().getAllBasicBlocks();
    const points = blocks.flatMap((block) => block.findPoint(() => true));
    assert.equal(points.length, blocks.flatMap((block) => block.getInstructions()).length);
    assert.equal(m.app.beginInsertionSet(), true);
    for (const point of points) {
      assert.equal(point.getPointType(), BPatch_arbitrary);
      assert.equal(point.getInsnAtPoint().getAddress(), point.getAddress());
      m.app.insertSnippet(m.call("arithmetic_between"), point);
    }
    assert.equal(m.app.finalizeInsertionSet(), true);
  },
};

const last = <T>(items: readonly T[]): T => items[items.length - 1];

/** A block, and those that only it leads to. A call or a jump to the next instruction ends a block, but adds no path. */
function straightRun(block: BPatch_basicBlock): BPatch_basicBlock[] {
  const [next, ...others] = block.getTargets();
  if (!next || others.length > 0 || next.getSources().length > 1) return [block];
  assert.notEqual(last(block.getInstructions()).decoded.flow, "next", "a block ends for no reason");
  return [block, ...straightRun(next)];
}

export const test1_33: Test = {
  summary: "an if makes a diamond, and a switch fans out and in again",
  program,
  builds: unoptimised,
  passive: true,
  run(t) {
    const m = t.start();
    const diamond = m.function("flow_diamond").getCFG();
    const head = straightRun(only(diamond.getEntryBasicBlock(), "entry"));
    const arms = last(head).getTargets().map(straightRun);
    const join = only(diamond.getExitBasicBlock(), "exit");
    assert.equal(arms.length, 2);
    for (const arm of arms) assert.equal(only(last(arm).getTargets(), "successor"), join);
    assert.equal(diamond.getAllBasicBlocks().length, [...head, ...arms.flat(), join].length);
    assert.equal(diamond.getLoops().length, 0);

    const fan = m.function("flow_switch").getCFG();
    const blocks = fan.getAllBasicBlocks();
    const [entry, exit] = [only(fan.getEntryBasicBlock(), "entry"), only(fan.getExitBasicBlock(), "exit")];
    assert.ok(blocks.some((block) => block.getTargets().length === 12));
    assert.ok(blocks.some((block) => block.getSources().length >= 12));
    assert.ok(blocks.every((block) => entry.dominates(block) && exit.postdominates(block)));
  },
};

export const test1_34: Test = {
  summary: "loops know which others lie inside them",
  program,
  builds: unoptimised,
  passive: true,
  run(t) {
    const cfg = t.start().function("flow_nest").getCFG();
    const outer = only(cfg.getOuterLoops(), "outer loop");
    assert.equal(cfg.getLoops().length, 4);
    assert.equal(outer.getContainedLoops().length, 3);
    assert.deepEqual(
      outer.getOuterLoops().map((loop) => loop.getContainedLoops().length),
      [1, 0],
    );
    assert.ok(outer.getContainedLoops().every((loop) => loop.hasAncestor(outer) && !outer.hasAncestor(loop)));
  },
};

export const test1_37: Test = {
  summary: "snippets at a loop's entry and exit run once for each run of the loop",
  program,
  run(t) {
    const m = t.start();
    for (const name of ["loops_nested", "loops_while_and_do", "loops_with_if", "tight_sum"]) {
      const cfg = m.function(name).getCFG();
      for (const loop of cfg.getLoops()) {
        m.app.insertSnippet(
          addTo(m.variable("loop_entries")),
          cfg.findLoopInstPoints(BPatch_locLoopEntry, loop),
        );
        m.app.insertSnippet(m.call("count_loop_exit"), cfg.findLoopInstPoints(BPatch_locLoopExit, loop));
      }
    }
  },
};

export const test1_38: Test = {
  summary: "the loop tree lists each call under its innermost loop alone",
  program,
  builds: unoptimised,
  passive: true,
  run(t) {
    const root = t.start().function("flow_nest").getCFG().getLoopTree();
    const outline = (node: BPatch_loopTreeNode): string[] => {
      const callees = times(node.numCallees(), (index) => node.getCalleeName(index));
      assert.deepEqual(namesOf(node.getCallees()), callees);
      assert.equal(root.findLoop(node.name()), node.loop);
      return [[node.name(), ...callees].join(" "), ...node.children.flatMap(outline)];
    };
    assert.deepEqual(outline(root), [
      "loop flow_step flow_switch",
      "loop_1 flow_other_step flow_switch",
      "loop_1_1",
      "loop_1_1_1 flow_diamond flow_step",
      "loop_1_2 flow_other_step",
    ]);
  },
};
