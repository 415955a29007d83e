import { test } from "uvu";
import * as assert from "uvu/assert";
import {
  BPatch_atomicAddExpr,
  BPatch_boolExpr,
  BPatch_castExpr,
  BPatch_constExpr,
  BPatch_funcCallExpr,
  BPatch_ifExpr,
  BPatch_paramExpr,
  BPatch_retExpr,
  BPatch_sequence,
} from "bpatch";
import { compile } from "test-support";
import { apply, assertRefused, assign, withMutatee } from "../mutatees.js";

const source = new URL("fixtures/calls.c", import.meta.url);
const program = () => compile(source, ["-g", "-O2"]);
const UNTOUCHED = "errno 0, flags 5 -7 34359738368\n";

test("division never traps", () => {
  withMutatee(program(), ({ app, image }) => {
    const [zero, minusOne, lowest] = ["zero", "minus_one", "lowest"].map((name) => image.findVariable(name));
    const results = [
      apply(7, "divide", zero),
      apply(7, "mod", zero),
      apply(lowest, "divide", minusOne),
      apply(lowest, "mod", minusOne),
      apply(1.5, "divide", zero),
    ];
    assert.equal(
      results.map((snippet) => app.oneTimeCode(snippet)),
      [0, 7, -(2n ** 63n), 0n, Infinity],
    );
  });
});

test("and and or evaluate their right side only if they have to", () => {
  withMutatee(program(), ({ app }) => {
    const count = app.malloc("int");
    for (const operator of ["and", "or"]) {
      for (const left of [0, 1])
        app.oneTimeCode(new BPatch_boolExpr(operator, left, new BPatch_atomicAddExpr(count, 1)));
    }
    assert.is(count.readValue(), 2);
  });
});

for (const [name, flags, compiler] of [
  ["glibc", []],
  ["static glibc", ["-static"]],
  ["musl", [], "musl-gcc"],
  ["static musl", ["-static"], "musl-gcc"],
]) {
  test(`a variadic call takes doubles and stack arguments, and errno is kept (${name})`, () => {
    withMutatee(compile(source, ["-g", "-O2", ...flags], { compiler }), ({ app, call, entry, finish }) => {
      const values = [1, 2.5, 3, 4.25, 5, 6, 7, 8n, "nine", 10.5];
      const print = call("printf", "%d %g %d %g %d %d %d %ld %s %g\n", ...values);
      app.insertSnippet(new BPatch_sequence([print, call("fail")]), entry("point"));
      // The program's own call prints once more, and the snippet's call of printf does not.
      app.insertSnippet(call("puts", "printf"), entry("printf"));
      assert.is(finish(), `${values.join(" ")}\nprintf\n${UNTOUCHED}`);
    });
  });
}

test("bit-fields are read and written, and their neighbours spared", () => {
  withMutatee(program(), ({ app, image, entry, finish }) => {
    const [low, middle, high] = image.findVariable("some_flags").getComponents();
    assert.equal(
      [low.readValue(), middle.readValue(), app.oneTimeCode(middle), app.oneTimeCode(high)],
      [5, -7, -7, 2n ** 35n],
    );
    assert.ok(low.writeValue(2));
    app.insertSnippet(
      new BPatch_sequence([
        assign(middle, apply(middle, "times", 100)),
        assign(high, apply(low, "plus", high)),
      ]),
      entry("point"),
    );
    assert.is(finish(), "errno 0, flags 2 -700 34359738370\n");
  });
});

test("structs are copied, passed, and found among parameters and results", () => {
  withMutatee(
    program(),
    ({ app, image, fn, entry, call, finish }) => {
      const [big, small, last] = [1, 2, 3].map((index) => new BPatch_paramExpr(index));
      const [saved, returned] = [app.malloc("struct mixed"), app.malloc("struct mixed")];
      const steps = [
        assign(image.findVariable("other_large"), big),
        assign(saved, small),
        assign(last, 0.25),
      ];
      app.insertSnippet(
        new BPatch_sequence([...steps, call("show", saved, image.findVariable("some_large"), 33)]),
        entry("by_value"),
      );
      app.insertSnippet(assign(returned, new BPatch_retExpr()), fn("by_value").findPoint("exit"));
      assert.is(finish(), "1 2.5 3.25 39 !\n40 2.75 3.25 39 .\n");
      assert.equal(returned.readValue(), { tag: 40, ratio: 2.75, weight: 3.25 });
    },
    ["structs"],
  );
});

test("a double parameter and result are read and replaced", () => {
  withMutatee(
    program(),
    ({ app, fn, entry, call, finish }) => {
      assert.is(app.oneTimeCode(call("halve", 3)), 1.5);
      app.insertSnippet(
        assign(new BPatch_paramExpr(0), apply(new BPatch_paramExpr(0), "plus", 2)),
        entry("halve"),
      );
      app.insertSnippet(
        assign(new BPatch_retExpr(), apply(new BPatch_retExpr(), "times", -1)),
        fn("halve").findPoint("exit"),
      );
      assert.is(finish(), "-3.5\n");
    },
    ["float"],
  );
});

test("with no debug information, a result is a long that still equals a negative int, and types can be given", () => {
  withMutatee(
    compile(source, ["-O2"]),
    ({ app, fn, image, finish }) => {
      assert.is(
        app.oneTimeCode(new BPatch_funcCallExpr(fn("halve"), [new BPatch_constExpr(3, "double")], "double")),
        1.5,
      );
      assert.is(image.findVariable("minus_one").readValue(), -1);
      const result = new BPatch_retExpr();
      app.insertSnippet(
        new BPatch_ifExpr(new BPatch_boolExpr("eq", result, -1), assign(result, 12)),
        fn("fail").findPoint("exit"),
      );
      assert.is(finish(), "12\n");
    },
    ["fail"],
  );
});

test("an exit that is a tail call has no result", () => {
  withMutatee(program(), ({ app, fn }) => {
    const exits = fn("strdup").findPoint("exit");
    const copy = assign(app.malloc("char *"), new BPatch_retExpr());
    assert.equal(exits.map((exit) => exit.isTailCall()).sort(), [false, true]);
    assertRefused(() => app.insertSnippet(copy, exits), /tail call/);
    app.insertSnippet(
      copy,
      exits.filter((exit) => !exit.isTailCall()),
    );
  });
});

test("the guard does not stay set after a callee leaves by longjmp", () => {
  withMutatee(
    program(),
    ({ app, call, entry, finish }) => {
      app.insertSnippet(new BPatch_sequence([call("puts", "leaving"), call("leave")]), entry("point"));
      assert.is(finish(), "leaving\n".repeat(3));
    },
    ["escape"],
  );
});

test("type errors name both types, and checking can be turned off", () => {
  withMutatee(program(), ({ bpatch, app, image, call }) => {
    const [pointer, number] = [app.malloc("struct mixed *"), image.findVariable("zero")];
    assert.is(assertRefused(() => assign(pointer, number), /'int'.*'struct mixed \*'/).number, 112);
    assertRefused(
      () => assign(pointer, app.malloc("struct large *")),
      /'struct large \*'.*'struct mixed \*'/,
    );
    assertRefused(() => apply(1.5, "mod", 2), /'double' and 'int'/);
    assertRefused(() => call("halve", "text"), /argument 1 of halve must be 'double', not 'char \*'/);
    assertRefused(() => call("halve"), /takes 1 argument, not 0/);
    assert.is(app.oneTimeCode(apply(new BPatch_castExpr("struct mixed *", 64), "plus", 1)), 80n);
    bpatch.setTypeChecking(false);
    assert.is(app.oneTimeCode(assign(pointer, 9)), 9n);
    assert.is(app.oneTimeCode(apply(3, "plus", 0.75)), 3);
  });
});

test("a chain of 50,000 statements compiles, and deep nesting is refused", () => {
  withMutatee(program(), ({ app }) => {
    const total = app.malloc("long");
    const step = assign(total, apply(total, "plus", 2));
    let [chain, nested] = [step, total];
    for (let count = 1; count < 50_000; count++) chain = apply(chain, "seq", step);
    assert.is(app.oneTimeCode(chain), 100_000n);
    for (let depth = 1; depth < 1000; depth++) nested = apply(total, "plus", nested);
    assert.is(app.oneTimeCode(nested), 100_000_000n);
    assertRefused(() => apply(total, "plus", nested), /at most 1000 deep/);
  });
});

test.run();
