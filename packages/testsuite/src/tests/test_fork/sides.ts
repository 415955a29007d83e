import assert from "node:assert/strict";
import { BPatch_lastSnippet, type BPatch_snippet, type BPatch_variableExpr } from "bpatch";
import {
  addTo,
  assign,
  found,
  type Mutatee,
  only,
  sequence,
  type Test,
  type TestContext,
} from "../../harness/index.js";
import { program } from "./program.js";

const common = { program, mode: "create" } as const;

const insert = (m: Mutatee, snippet: BPatch_snippet) => m.app.insertSnippet(snippet, m.entry("after_fork"));
const add = (m: Mutatee, amount: number) => addTo(m.variable("total"), amount);

/** Starts a mutatee that expects these totals on the two sides of its fork. */
function start(
  t: TestContext,
  parentTotal: number,
  childTotal: number,
  scenario = "fork_and_check",
): Mutatee {
  return t.start({ scenario, args: [String(parentTotal), String(childTotal)] });
}

/** Runs the parent to its fork, and gives the child. Both are checked when the test ends. */
function fork(t: TestContext, parent: Mutatee, onFork?: (child: Mutatee) => void): Mutatee {
  let child: Mutatee | undefined;
  t.bpatch.registerPostForkCallback((_parent, thread) => {
    child = t.adopt(thread.getProcess());
    onFork?.(child);
  });
  parent.app.continueExecution();
  t.pollUntil(() => child !== undefined);
  return found(child, "child");
}

export const test_fork_5: Test = {
  ...common,
  summary: "a snippet that is deleted in the parent stays in the child",
  run(t) {
    const m = start(t, 0, 5);
    const handle = insert(m, add(m, 5));
    fork(t, m, () => assert.equal(m.app.deleteSnippet(handle), true));
  },
};

export const test_fork_6: Test = {
  ...common,
  summary: "a snippet that is found and deleted in the child stays in the parent",
  run(t) {
    const m = start(t, 6, 0);
    insert(m, add(m, 6));
    fork(t, m, (child) => {
      const inherited = only(child.entry("after_fork").getCurrentSnippets(), "inherited snippet");
      assert.equal(child.app.deleteSnippet(inherited), true);
    });
  },
};

export const test_fork_7: Test = {
  ...common,
  summary: "a snippet is deleted on both sides",
  passive: true,
  run(t) {
    const m = start(t, 0, 0);
    const handle = insert(m, add(m, 7));
    fork(t, m, ({ app }) => {
      assert.equal(m.app.deleteSnippet(handle), true);
      assert.equal(app.deleteSnippet(app.getInheritedSnippet(handle)), true);
    });
  },
};

export const test_fork_8: Test = {
  ...common,
  summary: "a snippet that is put in the child is not in the parent",
  run(t) {
    fork(t, start(t, 0, 8), (child) => insert(child, add(child, 8)));
  },
};

export const test_fork_9: Test = {
  ...common,
  summary: "each side adds snippets before and after an inherited one",
  run(t) {
    const m = start(t, 1 + 10 + 100, 1 + 20 + 200);
    insert(m, add(m, 1));
    fork(t, m, (child) => {
      [m, child].forEach((side, index) => {
        insert(side, add(side, 10 * (index + 1)));
        side.app.insertSnippet(add(side, 100 * (index + 1)), side.entry("after_fork"), BPatch_lastSnippet);
      });
    });
  },
};

function runOneTimeCodeOnBothSides(t: TestContext): void {
  const m = start(t, 10, 20, t.setting.name);
  [m, fork(t, m)].forEach((side, index) => {
    const amount = 10 * (index + 1);
    assert.equal(side.app.stopExecution(), true);
    side.variable("may_go_on").writeValue(1);
    assert.equal(only(side.app.getThreads(), "thread").oneTimeCode(add(side, amount)), amount);
    assert.equal(side.app.continueExecution(), true);
  });
}

export const test_fork_10: Test = {
  ...common,
  summary: "each side is stopped and runs its own one-time code",
  run: runOneTimeCodeOnBothSides,
};

/** Allocates a variable before the fork. A side that has an amount adds it there, and one that has none frees it. */
function shareVariable(t: TestContext, amounts: readonly [number | null, number | null]): void {
  const initial = 1000;
  const [parentTotal, childTotal] = amounts.map((amount) => (amount === null ? 0 : initial + amount));
  const m = start(t, parentTotal, childTotal);
  const variable = m.app.malloc("int");
  variable.writeValue(initial);
  const use = (side: Mutatee, own: BPatch_variableExpr, amount: number | null) =>
    amount === null
      ? side.app.free(own)
      : insert(side, sequence(addTo(own, amount), assign(side.variable("total"), own)));
  fork(t, m, (child) => {
    const inherited = found(child.app.getInheritedVariable(variable), "inherited variable");
    use(m, variable, amounts[0]);
    use(child, inherited, amounts[1]);
  });
}

export const test_fork_11: Test = {
  ...common,
  summary: "an inherited variable starts equal, and then each side has its own",
  run: (t) => shareVariable(t, [1, 2]),
};

export const test_fork_12: Test = {
  ...common,
  summary: "the parent's variable outlives the child's copy",
  run: (t) => shareVariable(t, [1, null]),
};

export const test_fork_13: Test = {
  ...common,
  summary: "the child's copy outlives the parent's variable",
  run: (t) => shareVariable(t, [null, 2]),
};

export const test_fork_14: Test = {
  ...common,
  summary: "a parent that has run one-time code still waits for its own child",
  run: runOneTimeCodeOnBothSides,
};
