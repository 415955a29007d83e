import fc from "fast-check";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { missingRoots } from "../../src/graph/digraph.js";
import { DominatorTree, postDominatorTree } from "../../src/graph/dominators.js";
import { LoopForest } from "../../src/graph/loops.js";
import { type Effects, linkDefinitions, linkedSteps, reachedSteps } from "../../src/graph/reaching.js";
import { controlDependences } from "../../src/graph/structure.js";

// Each algorithm is compared with its textbook definition, worked out by brute force.

type Graph = number[][];
const options = { seed: 1, numRuns: 1000 };
const nodesOf = (graph: Graph) => [...graph.keys()];
const ascending = (nodes: Iterable<number>) => [...nodes].sort((a, b) => a - b);

const graphs = fc
  .integer({ min: 1, max: 14 })
  .chain((size) =>
    fc.array(fc.uniqueArray(fc.nat(size - 1), { maxLength: 3 }), { minLength: size, maxLength: size }),
  );
const connectedGraphs = graphs.map((graph) => graph.with(0, [...graph[0], ...missingRoots(graph, [0])]));
const withExits = graphs.chain((graph) =>
  fc.tuple(fc.constant(graph), fc.subarray(nodesOf(graph), { maxLength: Math.min(2, graph.length) })),
);

function reachable(graph: Graph, from: number[], avoiding = -1) {
  const seen = new Set(from.filter((node) => node !== avoiding));
  for (const node of seen) for (const next of graph[node]) if (next !== avoiding) seen.add(next);
  return seen;
}

const dominates = (graph: Graph, a: number, b: number) =>
  a === b || (reachable(graph, [0]).has(b) && !reachable(graph, [0], a).has(b));
const escapes = (graph: Graph, exits: number[], from: number, avoiding = -1) =>
  exits.some((exit) => reachable(graph, [from], avoiding).has(exit));

test("the missing roots are enough, and none is spare", () => {
  const property = fc.property(graphs, (graph) => {
    const roots = missingRoots(graph, [0]);
    assert.is(reachable(graph, [0, ...roots]).size, graph.length);
    for (const root of roots)
      assert.not(reachable(graph, [0, ...roots.filter((other) => other !== root)]).has(root));
  });
  fc.assert(property, options);
});

test("dominators", () => {
  const property = fc.property(graphs, (graph) => {
    const tree = new DominatorTree(graph, [0]);
    for (const a of graph.keys()) {
      const dominated = nodesOf(graph).filter((b) => dominates(graph, a, b));
      assert.equal(
        nodesOf(graph).filter((b) => tree.dominates(a, b)),
        dominated,
      );
      assert.equal(ascending(tree.dominatedBy(a)), dominated);
      const strict = nodesOf(graph).filter((b) => b !== a && dominates(graph, b, a));
      const nearest = strict.find((b) => strict.every((other) => dominates(graph, other, b)));
      assert.is(tree.immediateDominator(a), nearest ?? null);
      assert.equal(
        tree.children(a),
        nodesOf(graph).filter((b) => tree.immediateDominator(b) === a),
      );
    }
  });
  fc.assert(property, options);
});

test("post-dominators", () => {
  const property = fc.property(withExits, ([graph, exits]) => {
    const tree = postDominatorTree(graph, exits);
    for (const b of nodesOf(graph).filter((node) => escapes(graph, exits, node))) {
      for (const a of graph.keys()) assert.is(tree.dominates(a, b), !escapes(graph, exits, b, a));
    }
  });
  fc.assert(property, options);
});

test("in code that never returns, the dead end post-dominates", () => {
  const tree = postDominatorTree([[1, 2], [3], [3], []], []);
  assert.equal(
    nodesOf([[], [], [], []]).map((node) => tree.immediateDominator(node)),
    [3, 3, 3, null],
  );
});

test("control dependence", () => {
  const property = fc.property(withExits, ([graph, someExits]) => {
    const exits = nodesOf(graph).filter((node) => someExits.includes(node) || graph[node].length === 0);
    fc.pre(nodesOf(graph).every((node) => escapes(graph, exits, node)));
    const postDominates = (a: number, b: number) => !escapes(graph, exits, b, a);
    const expected = nodesOf(graph).map((node) =>
      nodesOf(graph).filter(
        (branch) =>
          graph[branch].some((way) => postDominates(node, way)) &&
          (node === branch || !postDominates(node, branch)),
      ),
    );
    assert.equal(controlDependences(graph, someExits), expected);
  });
  fc.assert(property, { ...options, numRuns: 500 });
});

test("a branch in an endless loop controls its arms, and nothing else is taken for a branch", () => {
  const controllers = controlDependences([[1], [2, 3], [4], [4], [1]], []);
  assert.ok(controllers[2].includes(1) && controllers[3].includes(1));
  assert.equal([...new Set(controllers.flat())], [1]);
});

test("natural loops, their nesting, and reducibility", () => {
  const property = fc.property(connectedGraphs, (graph) => {
    const forest = new LoopForest(graph, 0, new DominatorTree(graph, [0]));
    const latchesOf = (head: number) =>
      nodesOf(graph).filter((n) => graph[n].includes(head) && dominates(graph, head, n));
    const bodyOf = (head: number) =>
      nodesOf(graph).filter((n) => n === head || escapes(graph, latchesOf(head), n, head));
    const heads = nodesOf(graph).filter((node) => latchesOf(node).length > 0);
    const around = (node: number) =>
      heads.filter((head) => bodyOf(head).includes(node)).sort((a, b) => bodyOf(a).length - bodyOf(b).length);

    assert.equal(ascending(forest.all.map(({ head }) => head)), heads);
    for (const loop of forest.all) {
      const body = bodyOf(loop.head);
      assert.equal([loop.latches, loop.blocks], [latchesOf(loop.head), body]);
      assert.equal(
        nodesOf(graph).filter((node) => loop.contains(node)),
        body,
      );
      assert.equal(
        loop.ownBlocks,
        body.filter((node) => around(node)[0] === loop.head),
      );
      assert.is(loop.parent?.head, around(loop.head)[1]);
      assert.ok((loop.parent?.children ?? forest.outermost).includes(loop));
    }
    const forward = graph.map((targets, source) =>
      targets.filter((target) => !dominates(graph, target, source)),
    );
    assert.is(
      forest.isReducible,
      forward.every((targets, node) => !reachable(forward, targets).has(node)),
    );
  });
  fc.assert(property, options);
});

test("reaching definitions and slices", () => {
  const locations = fc.uniqueArray(fc.nat(3), { maxLength: 2 });
  const effects = fc.tuple(
    locations,
    locations,
    fc.constantFrom("mayDefine", "defines", "defines", "destroys"),
  );
  const steps = effects.map(
    ([reads, written, how]) =>
      ({ reads, mayDefine: [], defines: [], destroys: [], [how]: written }) as Effects,
  );
  const programs = connectedGraphs.chain((graph) =>
    fc.tuple(
      fc.constant(graph),
      fc.tuple(...graph.map(() => fc.array(steps, { minLength: 1, maxLength: 3 }))),
    ),
  );
  const property = fc.property(programs, ([graph, blocks]) => {
    const all = blocks.flat();
    const first = blocks.map((_, block) => blocks.slice(0, block).flat().length);
    const next = blocks.flatMap((list, block) =>
      list.map((_, n) =>
        n + 1 < list.length ? [first[block] + n + 1] : graph[block].map((to) => first[to]),
      ),
    );
    const reaches = (from: number, to: number, location: number) => {
      const survives = (step: number) => ![...all[step].defines, ...all[step].destroys].includes(location);
      return reachable(
        next.map((targets, step) => (survives(step) ? targets : [])),
        next[from],
      ).has(to);
    };
    const expected = all.map(({ reads }, use) =>
      nodesOf(next).filter((step) =>
        [...all[step].defines, ...all[step].mayDefine].some(
          (each) => reads.includes(each) && reaches(step, use, each),
        ),
      ),
    );
    const links = linkDefinitions(blocks, graph, new DominatorTree(graph, [0]));
    assert.equal(
      all.map((_, step) => linkedSteps(links, all.length, step)),
      expected,
    );
    assert.equal(
      reachedSteps(links, all.length, all.length - 1),
      ascending(reachable(expected, [all.length - 1])),
    );
  });
  fc.assert(property, { ...options, numRuns: 300 });
});

test("loops nested 50,000 deep overflow no stack", () => {
  const depth = 50_000;
  // Heads lead inward; the latches then lead back to their heads, and outward.
  const graph = Array.from({ length: 2 * depth + 1 }, (_, node) =>
    node < depth ? [node + 1] : node < 2 * depth ? [2 * depth - 1 - node, node + 1] : [],
  );
  const forest = new LoopForest(graph, 0, new DominatorTree(graph, [0]));
  assert.equal([forest.all.length, forest.outermost[0].descendants.length], [depth, depth - 1]);
  assert.equal(forest.innermost(depth)?.blocks, [depth - 1, depth]);
  assert.ok(postDominatorTree(graph, [2 * depth]).dominates(depth, 0));
});

test.run();
