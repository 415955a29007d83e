// How the C++ API reads in JavaScript: what goes in, what comes out, and what the error callback hears.
import { test } from "uvu";
import * as assert from "uvu/assert";
import { BPatch_bytesAccessedExpr, BPatch_effectiveAddressExpr, BPatch_stopThreadExpr } from "bpatch";
import { compile } from "test-support";
import { assertRefused, assign, withMutatee } from "../mutatees.js";

const source = new URL("fixtures/catalogue.cc", import.meta.url);
const program = () => compile(source, ["-g"]);

test("an exit callback may continue its process, which fails once that has gone", () => {
  withMutatee(program(), ({ bpatch, app, reports, finish }) => {
    const answers = [];
    bpatch.registerExitCallback((thread) => answers.push(thread.getProcess().continueExecution()));
    finish();
    assert.equal([answers, reports], [[true], []]);
    assert.is(app.continueExecution(), false);
  });
});

test("an access has a void * address and an int size, and leads back to its instruction", () => {
  withMutatee(program(), ({ app, image, fn, finish }) => {
    const [address, size] = [new BPatch_effectiveAddressExpr(), new BPatch_bytesAccessedExpr()];
    assert.equal([address.getType().getName(), size.getType().getName()], ["void *", "int"]);
    const [load] = fn("load_first").findPoint(["opLoad"]);
    assert.is(load.getMemoryAccess().getAddress(), load.getAddress());
    assert.is(load.getMemoryAccess().getInstPoint(), load);
    const seen = [];
    for (const value of [address, size])
      app.insertSnippet(new BPatch_stopThreadExpr((_, each) => seen.push(each), value), load, "lastSnippet");
    const expected = [image.findVariable("first").getBaseAddr(), 4];
    finish();
    assert.equal(seen, expected);
  });
});

test("a type that the mutator makes hides neither C's nor the program's", () => {
  withMutatee(program(), ({ bpatch, app, image }) => {
    const namesakes = [bpatch.createScalar("int", 8), bpatch.createScalar("code_t", 8)];
    assert.equal(
      namesakes.map((type) => image.findType(type.getName()).isCompatible(type)),
      [false, false],
    );
    assert.equal([app.malloc("int").getSize(), image.findType("code_t").getSize()], [4, 2]);
    bpatch.createScalar("triple", 3);
    assert.is(image.findType("triple").getSize(), 3);
  });
});

test("each look-up by name that misses tells the error callback", () => {
  withMutatee(program(), ({ image, fn, reports }) => {
    const module = fn("main").getModule();
    const answers = [
      image.findModule("absent"),
      module.findFunctionByMangled("absent"),
      module.findVariable("absent"),
      fn("main").findLocalVar("absent"),
      fn("main").findLocalParam("absent"),
    ];
    assert.equal(answers, Array(5).fill(null));
    assert.equal(
      reports.map(({ number, message }) => [number, /absent/.test(message)]),
      Array(5).fill([100, true]),
    );
  });
});

test("writeValue takes bytes in any form, any iterable, a null pointer, and a number with its size", () => {
  withMutatee(program(), ({ app }) => {
    const written = (type, ...args) => {
      const variable = app.malloc(type);
      assert.ok(variable.writeValue(new Uint8Array(variable.getSize()).fill(1)));
      assert.ok(variable.writeValue(...args));
      return variable.readValue();
    };
    const nine = new Int32Array([9]);
    assert.equal(
      [nine, nine.buffer, new DataView(nine.buffer)].map((bytes) => written("int", bytes)),
      [9, 9, 9],
    );
    for (const items of [new Set([4, 5]), [4, 5].values(), new Float64Array([4, 5])])
      assert.equal(written("short[2]", items), [4, 5]);
    assert.is(written("char *", null), 0n);
    assert.equal([...written(6, 7, 4, false)], [7, 0, 0, 0, 1, 1]);
    assert.is(app.malloc("int").writeValue(null), false);
  });
});

test("with type checking off, a struct and a number can be assigned to each other", () => {
  withMutatee(program(), ({ bpatch, app }) => {
    const [pair, number] = [
      app.malloc(bpatch.createStruct("pair", ["a", "b"], ["int", "int"])),
      app.malloc("int"),
    ];
    pair.writeValue({ a: 3, b: 4 });
    assert.is(assertRefused(() => assign(number, pair), /struct pair/).number, 112);
    bpatch.setTypeChecking(false);
    assert.is(app.oneTimeCode(assign(number, pair)), 3);
    app.oneTimeCode(assign(pair, 9));
    assert.equal(pair.readValue(), { a: 9, b: 4 });
  });
});

test("one-time code of unknown type gives a bigint", () => {
  withMutatee(compile(source, []), ({ app, image, finish }) => {
    const second = image.findVariable("second");
    const values = [app.oneTimeCode(second)];
    app.oneTimeCodeAsync(second, null, (_thread, _data, value) => values.push(value));
    finish();
    assert.equal(values, [2n, 2n]);
  });
});

test.run();
