// The variants of test1 for a Fortran mutatee, which takes its arguments by address and its globals from a block.
import assert from "node:assert/strict";
import {
  BPatch_arithExpr,
  BPatch_boolExpr,
  BPatch_ifExpr,
  BPatch_retExpr,
  type BPatch_snippet,
} from "bpatch";
import {
  addTo,
  assign,
  compare,
  element,
  found,
  type Mutatee,
  namesOf,
  param,
  plus,
  type Program,
  sequence,
  type Test,
  type TestContext,
  times,
  when,
} from "../../harness/index.js";
import { checkSourceTree } from "../test1/structure.js";

// Inlining would take the calls that the tests instrument out of the optimised builds.
const program: Program = {
  name: "test1",
  rewritable: true,
  folder: "test1F",
  compilers: ["gfortran"],
  flags: [
    "-fno-inline",
    "-fno-ipa-cp",
    "-fno-ipa-sra",
    "-fno-ipa-modref",
    "-fno-ipa-pure-const",
    "-fno-ipa-ra",
    "-fno-optimize-sibling-calls",
  ],
};

interface Tools {
  readonly t: TestContext;
  readonly m: Mutatee;
  readonly shared: (name: string) => ReturnType<Mutatee["variable"]>;
  /** Inserts some snippets, in order, at a routine's entry. */
  readonly enter: (routine: string, ...steps: BPatch_snippet[]) => void;
}

const live = (test: Test): Test => ({ ...test, rewritable: false });

function variant(summary: string, run: (tools: Tools) => void, scenario?: "idle"): Test {
  return {
    summary,
    program,
    passive: scenario !== undefined,
    run(t) {
      const m = t.start({ scenario });
      const shared = (name: string) => m.variable(name, m.entry("body"));
      run({
        t,
        m,
        shared,
        enter: (routine, ...steps) => m.app.insertSnippet(sequence(...steps), m.entry(routine)),
      });
    },
  };
}

const valueOf = (pointer: BPatch_snippet) => new BPatch_arithExpr("deref", pointer);

export const test1_1F = variant("a call with no arguments", ({ m, enter }) => enter("body", m.call("mark")));

export const test1_2F = variant(
  "constants are passed by address, and a string with its length",
  ({ m, enter }) => enter("body", m.call("take_mixed", 7, 2.5, "Fortran", 7)),
);

export const test1_3F = variant(
  "a common variable and an allocated one are passed",
  ({ m, enter, shared }) => {
    const allocated = m.app.malloc("int");
    enter("body", m.call("report", shared("SECOND")), m.call("report", allocated));
    enter("body", assign(allocated, 32));
  },
);

export const test1_4F = variant("a sequence of assignments", ({ enter, shared }) =>
  enter("body", assign(shared("first"), 42), assign(shared("first"), 43)),
);

export const test1_5F = variant("an if with no else", ({ enter, shared }) =>
  enter(
    "body",
    when(compare(0, "eq", 1), assign(shared("first"), 52)),
    when(compare(-1, "lt", 1), assign(shared("second"), 52)),
  ),
);

export const test1_6F = variant("arithmetic into an array that starts at 1", ({ enter, shared }) => {
  const cases = [
    [60, "plus", shared("second")],
    [64, "minus", 100],
    [-67, "times", shared("second")],
    [553, "divide", 25],
  ] as const;
  const steps = cases.map(([a, operator, b], at) =>
    assign(element(shared("results"), at + 1), new BPatch_arithExpr(operator, a, b)),
  );
  enter("show_results", ...steps);
});

export const test1_7F = variant("comparisons of common variables", ({ m, enter, shared }) => {
  const operators = ["lt", "eq", "gt", "le", "ne", "ge"] as const;
  const tests = operators.map((operator) => compare(shared("first"), operator, shared("second")));
  tests.push(new BPatch_boolExpr("and", tests[0], tests[1]), new BPatch_boolExpr("or", tests[0], tests[1]));
  enter("body", ...tests.map((test, at) => when(test, m.call("report", at))));
});

export const test1_8F = variant("a sum spares ten arguments", ({ enter, shared }) =>
  enter(
    "take_ten",
    assign(shared("first"), plus(plus(plus(1, 2), plus(4, 8)), plus(plus(16, 32), plus(64, 128)))),
  ),
);

export const test1_9F = variant("a call spares ten arguments", ({ m, enter }) =>
  enter("take_ten", m.call("take_five", 1, 2, 3, 4, 5)),
);

export const test1_10F = variant("the order of snippets", ({ m }) => {
  m.app.insertSnippet(m.call("report", 10), m.entry("body"));
  m.app.insertSnippet(m.call("report", 20), m.entry("body"), "callBefore", "firstSnippet");
  m.app.insertSnippet(m.call("report", 30), m.entry("body"), "callBefore", "lastSnippet");
});

export const test1_11F = variant("entry, call and exit points", ({ m, enter, shared }) => {
  const report = m.call("report", shared("first"));
  enter("stages", report);
  for (const side of ["callBefore", "callAfter"] as const)
    m.app.insertSnippet(report, m.callSite("stages", "mark_"), side);
  m.app.insertSnippet(report, m.exits("stages"));
});

export const test1_12F = live(
  variant("a deleted snippet runs no more", ({ m }) => {
    const handle = m.app.insertSnippet(m.call("mark"), m.entry("body"));
    m.runToStop();
    assert.equal(m.app.deleteSnippet(handle), true);
  }),
);

export const test1_13F = variant(
  "paramExpr is an argument's address, and retExpr the result",
  ({ m, enter }) => {
    enter("take_ten", m.call("take_five", ...times(5, param)));
    m.app.insertSnippet(m.call("note_value", new BPatch_retExpr()), m.exits("take_ten"));
  },
);

export const test1_14F = variant("a call is replaced and another removed", ({ m }) => {
  assert.equal(m.app.replaceFunctionCall(m.callSite("three_calls", "body_"), m.function("mark")), true);
  assert.equal(m.app.removeFunctionCall(m.callSite("three_calls", "show_results_")), true);
});

export const test1_16F = variant("an if with an else", ({ enter, shared }) => {
  const choose = (name: string, base: number) =>
    new BPatch_ifExpr(
      compare(shared(name), "eq", 1),
      assign(shared(name), base),
      assign(shared(name), base + 1),
    );
  enter("body", choose("first", 5), choose("second", 7));
});

export const test1_17F = variant("a call at an exit spares the result", ({ m }) => {
  m.app.insertSnippet(m.call("take_five", 1, 2, 3, 4, 5), m.exits("take_ten"));
});

const readAndWrite = variant("a common block is read, written and described", ({ m, shared }) => {
  assert.equal(shared("second").readValue(), 2);
  assert.equal(shared("second").writeValue(17), true);
  const [layout] = shared("shared").getType().getCblocks();
  assert.deepEqual(namesOf(layout.getComponents()), ["first", "second", "results"]);
  assert.ok(layout.getFunctions().includes(m.function("body")));
});
export const test1_18F: Test = { ...readAndWrite, passive: true };

export const test1_19F = live(
  variant("one-time code", ({ m }) => {
    m.runToStop();
    m.app.oneTimeCode(m.call("mark"));
    m.runToStop();
    assert.equal(m.app.oneTimeCodeAsync(m.call("report", 19)), true);
  }),
);

export const test1_20F = variant("a call before every instruction", ({ t, m }) => {
  const calls = m.app.malloc("long");
  const blocks = [...found(m.function("nest").getCFG(), "flow graph").getAllBasicBlocks()];
  const points = blocks.flatMap((block) =>
    block.getInstructions().map((instruction) => instruction.getInstPoint()),
  );
  m.app.insertSnippet(sequence(addTo(calls), m.call("take_ten", ...times(10, (at) => at))), points);
  if (t.setting.mode === "rewriter") return m.checkAtEnd(compare(calls, "gt", 200));
  m.finish();
  assert.ok(Number(calls.readValue()) > 200);
});

export const test1_25F = variant("address-of, dereference and negation", ({ m, enter, shared }) => {
  const pointer = m.app.malloc("int *");
  const result = (at: number) => element(shared("results"), at);
  const negation = (at: number) => assign(result(at), new BPatch_arithExpr("negate", result(at - 1)));
  const address = new BPatch_arithExpr("addr", shared("second"));
  enter(
    "show_results",
    assign(pointer, address),
    assign(result(1), valueOf(pointer)),
    negation(2),
    negation(3),
  );
});

export const test1_29F = variant(
  "source objects",
  ({ m }) => {
    checkSourceTree(m);
    assert.deepEqual([m.function("BODY").getLanguage(), m.image.getLanguage()], ["fortran", "mixed"]);
  },
  "idle",
);

const nested = (isRecursive: boolean) => (tools: Tools) => {
  tools.t.bpatch.setTrampRecursive(isRecursive);
  tools.enter("body", tools.m.call("mark"));
  tools.enter("mark", tools.m.call("report", 31));
};

export const test1_31F = variant("the recursion guard", nested(false));
export const test1_32F = variant("the recursion guard, off", nested(true));

export const test1_34F = variant(
  "nested loops",
  ({ m }) => {
    const graph = found(m.function("nest").getCFG(), "flow graph");
    const [outer, ...others] = graph.getOuterLoops();
    assert.deepEqual([graph.getLoops().length, others.length], [4, 0]);
    assert.deepEqual([outer.getContainedLoops().length, outer.getOuterLoops().length], [3, 2]);
  },
  "idle",
);

export const test1_36F = variant("ten arguments are seen at a call site", ({ m }) => {
  const reports = times(10, (at) => m.call("note_value", valueOf(param(at))));
  m.app.insertSnippet(sequence(...reports), m.callSite("pass_ten", "take_ten_"));
});
