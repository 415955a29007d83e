// Wrong use gets a BPatchError, and changes nothing.
import { readFileSync } from "node:fs";
import { test } from "uvu";
import * as assert from "uvu/assert";
import * as api from "bpatch";
import { compile } from "test-support";
import { apply, assertRefused, assign, withMutatee } from "../mutatees.js";

const {
  BPatch_effectiveAddressExpr,
  BPatch_funcJumpExpr,
  BPatch_nullExpr,
  BPatch_paramExpr,
  BPatch_retExpr,
  BPatchError,
} = api;
const program = () =>
  compile(new URL("../snippets/fixtures/requests.c", import.meta.url), ["-g", "-pthread"]);
const codeOf = ({ app, fn }) =>
  ["serve", "main"].map((name) => app.createVariable("code", fn(name).getBaseAddr()).readValue(64));

/** Afterwards the program has the code that it had, and gives the answer that it should. */
function unchangedBy(work) {
  withMutatee(program(), (m) => {
    const before = codeOf(m);
    work(m);
    assert.equal(codeOf(m), before);
    assert.is(m.finish(), "9013\n");
  });
}

test("a point, variable, function or handle of another process", () => {
  unchangedBy(({ bpatch, app, entry, fn }) => {
    const other = bpatch.processCreate(program());
    const [theirs] = other.getImage().findFunction("serve");
    const handle = other.insertSnippet(new BPatch_nullExpr(), theirs.findPoint("entry"));
    assertRefused(
      () => app.insertSnippet(new BPatch_nullExpr(), theirs.findPoint("entry")),
      /another process/,
    );
    assertRefused(() => app.insertSnippet(assign(other.malloc("int"), 1), entry("serve")), /another process/);
    assertRefused(() => app.oneTimeCode(new api.BPatch_funcCallExpr(theirs, [0, 0])), /another process/);
    assertRefused(() => app.free(other.malloc(4)), /this process's malloc/);
    assert.equal([app.deleteSnippet(handle), app.replaceFunction(fn("serve"), theirs)], [false, false]);
    other.terminateExecution();
  });
});

test("a freed variable, and more bytes than a variable has", () => {
  unchangedBy(({ app, entry }) => {
    const variable = app.malloc("int");
    const snippet = assign(variable, 1);
    assertRefused(() => variable.readValue(5), /has 4 bytes/);
    assert.equal(
      [variable.writeValue(new Uint8Array(5)), variable.writeValue(2 ** 40), variable.setType("long")],
      [false, false, false],
    );
    app.free(variable);
    for (const use of [
      () => app.insertSnippet(snippet, entry("serve")),
      () => variable.readValue(),
      () => app.free(variable),
    ])
      assertRefused(use, /freed/);
  });
});

test("a snippet at a point where it has no meaning", () => {
  unchangedBy(({ app, image, fn, entry, callsTo }) => {
    const copy = app.malloc("long");
    const [exit, site] = [fn("serve").findPoint("exit"), callsTo("main", "serve")];
    assertRefused(
      () => app.insertSnippet(assign(copy, new BPatch_retExpr()), [...exit, entry("serve")]),
      /only at an exit or after a call/,
    );
    assertRefused(
      () => app.insertSnippet(assign(copy, new BPatch_paramExpr(1)), exit),
      /only at an entry or before a call/,
    );
    assertRefused(
      () => app.insertSnippet(new BPatch_funcJumpExpr(fn("tick")), site),
      /at an entry or an exit/,
    );
    const move = image.createInstPointAtAddr(fn("serve").getBaseAddr() + 1n);
    assertRefused(
      () => app.insertSnippet(assign(copy, new BPatch_effectiveAddressExpr()), move),
      /no memory access/,
    );
    assertRefused(() => app.insertSnippet(copy, entry("serve"), "callAfter"), /BPatch_callBefore/);
    assertRefused(() => app.insertSnippet(copy, exit, "callBefore"), /BPatch_callAfter/);
    assertRefused(() => app.oneTimeCode(new BPatch_paramExpr(0)), /one-time code/);
    assertRefused(
      () => image.createInstPointAtAddr(move.getAddress() + 1n),
      /not the start of an instruction/,
    );
    assertRefused(() => image.createInstPointAtAddr(8), /in no function/);
    assert.is(app.removeFunctionCall(entry("serve")), false);
  });
});

test("a process that has ended", () => {
  withMutatee(program(), ({ app, entry, call, finish }) => {
    const [point, variable] = [entry("serve"), app.malloc("int")];
    const handle = app.insertSnippet(assign(variable, apply(variable, "plus", 1)), point);
    finish();
    assert.is(variable.readValue(), 2);
    for (const use of [
      () => app.insertSnippet(variable, point),
      () => app.malloc(4),
      () => app.oneTimeCode(call("getpid")),
    ])
      assertRefused(use, /ended/);
    const answers = [
      app.continueExecution(),
      app.stopExecution(),
      app.deleteSnippet(handle),
      variable.writeValue(1),
      app.loadLibrary("libm.so.6"),
    ];
    assert.equal(answers, [false, false, false, false, false]);
  });
});

test("no argument of any call gives anything but an answer or a BPatchError", () => {
  const junk = [undefined, null, NaN, -1, 2 ** 53, 1n << 70n, "", "\0", {}, [], [null], Symbol("junk"), true];
  // These run, end, leave or wait for the process, or take a name as a file to write.
  const DRASTIC =
    /^(constructor|continue|terminate|detach|dispose|wait|process|createProcess|attachProcess|dump|enableDump|openBinary|setMutationsActive|beginInsertionSet|relocate|registerError|monitor|oneTimeCodeAsync|getProcedures|getCallerPoints|get(Global)?Variables)/;
  const faults = new Set();
  const attempt = (label, work) => {
    for (const first of junk) {
      for (const rest of [undefined, first]) {
        try {
          work(first, rest, rest, rest);
        } catch (error) {
          if (!(error instanceof BPatchError)) faults.add(`${label}: ${error.message}`);
        }
      }
    }
  };
  unchangedBy(({ bpatch, app, image, fn, entry }) => {
    const graph = fn("work").getCFG();
    const [block] = graph.getEntryBasicBlock();
    // prettier-ignore
    const subjects = [
      app, app.getThreads()[0], image, image.getObjects()[0], fn("serve"), fn("serve").getModule(), fn("serve").getParams()[0], entry("serve"),
      app.malloc("request_t"), image.findType("request_t"), graph, block, block.getInstructions()[0], block.getOutgoingEdges()[0],
      graph.getLoops()[0], graph.getLoopTree(), fn("serve").findPoint(["opLoad"])[0].getMemoryAccess(), new api.BPatch_Set(), bpatch,
    ];
    const isPublic = publicMethods();
    for (const subject of subjects) {
      for (
        let type = Object.getPrototypeOf(subject);
        type !== Object.prototype;
        type = Object.getPrototypeOf(type)
      ) {
        const names = Object.entries(Object.getOwnPropertyDescriptors(type)).filter(
          ([name, { value }]) => value && isPublic.has(name) && !DRASTIC.test(name),
        );
        for (const [name] of names)
          attempt(`${type.constructor.name}.${name}`, (...args) => subject[name](...args));
      }
    }
    for (const [name, type] of Object.entries(api)) {
      if (type.prototype instanceof api.BPatch_snippet && !/variableExpr|localVar/.test(name))
        attempt(name, (...args) => new type(...args));
    }
  });
  assert.equal([...faults], []);
});

function publicMethods() {
  const declarations = readFileSync(new URL("../../dist/index.d.ts", import.meta.url), "utf8");
  return new Set([...declarations.matchAll(/^ {4}(\w+)(?:<.*?>)?\(/gm)].map(([, name]) => name));
}

test.run();
