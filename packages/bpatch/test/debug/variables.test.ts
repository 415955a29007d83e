import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { BPatch_arithExpr, BPatch_sequence, BPatch_stopThreadExpr } from "bpatch";
import { Symtab } from "@bpatch/symtab";
import { compile, scratchFolder } from "test-support";
import { apply, assertRefused, assign, long, withMutatee } from "../mutatees.js";

const fixture = (name) => new URL(`fixtures/${name}`, import.meta.url);
const build = (flags, compiler = "gcc") =>
  compile(
    fixture("optimised.c"),
    [
      "-g",
      "-pthread",
      ...flags,
      compile(fixture("library.c"), ["-g", "-fPIC", "-shared"], { name: "libfixture.so" }),
    ],
    { compiler },
  );
const loopLine =
  readFileSync(fixture("optimised.c"), "utf8")
    .split("\n")
    .findIndex((line) => line.includes("in the loop")) + 1;

/** Logs the values of some snippets each time that the points are reached. */
function watch(app, points, values) {
  const seen = [];
  app.insertSnippet(
    new BPatch_sequence(
      values.map((value) => new BPatch_stopThreadExpr((_, result) => seen.push(result), value)),
    ),
    points,
  );
  return seen;
}

for (const compiler of ["gcc", "clang"]) {
  for (const level of ["-O0", "-O2"]) {
    test(`parameters, locals, pieces, lines and inlined copies (${compiler} ${level})`, () => {
      withMutatee(build([level], compiler), ({ app, image, fn, entry, callsTo, finish }) => {
        const [site] = callsTo("serve", "observe");
        const at = (point, name) => image.findVariable(point, name);
        const request = at(entry("serve"), "req");
        const atEntry = watch(app, entry("serve"), [
          request.getField("len"),
          at(entry("serve"), "unused"),
          ...at(site, "both").getComponents(),
        ]);
        const atCall = watch(app, site, [at(site, "kept"), apply(at(site, "far_away"), "ref", 7)]);
        const loop = image.findLinePoints("optimised.c", loopLine);
        const inLoop = watch(app, loop, [at(loop[0], "round")]);
        const atExit = watch(app, fn("serve").findPoint("exit"), [
          apply(at(site, "far_away"), "ref", 0),
          apply(at(site, "far_away"), "ref", 60),
        ]);
        const factors = image.findInlinedPoints("scaled").map((point) => watch(app, point, [1]));
        assert.is(finish(), "6209\n");
        assert.equal(atEntry, [...[1234, 99, 7].map(long), 8.5]);
        assert.equal(atCall, [12, 11].map(long));
        assert.equal(inLoop, [0, 1, 2, 3]);
        assert.equal(atExit, [4, 64].map(long));
        assert.equal(factors, [[1], [1]]);
      });
    });
  }
}

test("a variable that is optimised out, out of scope or another function's is refused", () => {
  withMutatee(build(["-O2"]), ({ app, image, fn, entry, callsTo }) => {
    const [late, copy] = [callsTo("serve", "observe").at(-1), app.malloc("long")];
    const unused = fn("serve").findLocalParam("unused");
    assertRefused(() => app.insertSnippet(assign(copy, unused), late), /unused is optimised out/);
    assertRefused(
      () => app.insertSnippet(assign(copy, fn("serve").findLocalVar("round")), entry("serve")),
      /round is not in scope/,
    );
    assertRefused(() => app.insertSnippet(assign(copy, unused), entry("main")), /local of serve/);
    assertRefused(
      () => app.insertSnippet(new BPatch_arithExpr("addr", unused), entry("serve")),
      /not in memory/,
    );
    assertRefused(() => unused.readValue(), /no fixed address/);
    assert.is(image.findVariable(entry("serve"), "round"), null);
  });
});

test("a local in a register is assigned", () => {
  withMutatee(build(["-O2"]), ({ app, fn, entry, finish }) => {
    const [left] = fn("serve").findVariable("both")[0].getComponents();
    app.insertSnippet(assign(left, 107), entry("serve"));
    assert.is(finish(), "6309\n");
  });
});

test("localVar describes where a variable is", () => {
  const describe = (local) => [
    local.getName(),
    local.getType().getName(),
    local.getStorageClass(),
    local.getRegister(),
  ];
  withMutatee(build(["-O2"]), ({ fn }) => {
    assert.equal(describe(fn("serve").getParams()[0]), ["req", "struct request *", "storageReg", 5]);
    const array = fn("serve").findLocalVar("far_away");
    assert.equal(describe(array), ["far_away", "long [100]", "storageFrameOffset", -1]);
    assert.ok(array.getFrameOffset() <= -800 && array.getLineNum() === loopLine - 5);
    assert.equal(
      [fn("serve").getReturnType().getName(), fn("serve").getTypedName()],
      ["long", "serve(struct request *, struct pair, long)"],
    );
  });
});

test("thread-local variables of the executable and of a library are each thread's own", () => {
  withMutatee(build(["-O2"]), ({ app, image, callsTo, finish }) => {
    const variables = ["per_thread", "in_library"].map((name) => image.findVariable(name));
    const seen = watch(app, callsTo("work", "observe"), variables);
    assert.equal(
      variables.map((each) => each.readValue()),
      [40, long(70)],
    );
    finish();
    assert.equal(seen, [42, long(72), 41, long(71)]);
  });
});

test("with debug parsing off, or damaged debug information, symbols and instrumentation still work", () => {
  const path = build(["-O0"]);
  const damaged = join(scratchFolder(), "damaged");
  const { offset, size } = Symtab.openFile(path).findSection(".debug_abbrev");
  writeFileSync(damaged, readFileSync(path).fill(0x7f, offset, offset + size), { mode: 0o755 });
  withMutatee(damaged, ({ app, image, fn, entry, reports, finish }) => {
    assert.equal(fn("serve").getParams(), []);
    assert.match(reports[0].message, /debug information is left unused: .*damaged.*\.debug_/);
    const seen = watch(app, entry("serve"), [image.findVariable("sink")]);
    finish();
    assert.equal(seen, [0n]);
  });
  withMutatee(path, ({ bpatch, image }) => {
    bpatch.setDebugParsing(false);
    const names = (each) =>
      each
        .getObjects()[0]
        .modules()
        .map((module) => module.getName());
    assert.equal(names(image), ["optimised.c", "DEFAULT_MODULE"]);
    assert.equal(names(bpatch.processCreate(path).getImage()), ["DEFAULT_MODULE"]);
  });
});

test.run();
