import fc from "fast-check";
import { loadWabt } from "test-support";
import { test } from "uvu";
import * as assert from "uvu/assert";
import * as api from "../../src/index.js";
import { add, assign, errors, fixture, open, shop } from "./support.js";

const { c, BPatch_funcCallExpr: Call, BPatch_paramExpr: Parameter, BPatch_retExpr: Result } = api;
const features = (await loadWabt()).assemble(fixture("features.wat"));

for (const flags of [[], ["-g"]]) {
  test(`parameters and results are read and changed ${flags.length > 0 ? "with" : "without"} debug information`, () => {
    const { edit, at, start } = open(shop(...flags));
    const [amount, returned] = [edit.malloc("long long"), edit.malloc("double")];
    edit.insertSnippet(
      new api.BPatch_sequence([assign(amount, new Parameter(1)), add(new Parameter(0), 0.5)]),
      at("scale", "entry"),
    );
    edit.insertSnippet(
      new api.BPatch_sequence([assign(returned, new Result()), add(new Result(), 1)]),
      at("scale", "exit"),
    );
    const [indirect, imported] = at("apply", "subroutine");
    edit.insertSnippet(add(new Parameter(0), 1), indirect);
    edit.insertSnippet(assign(new Result(), 5), imported, "callAfter");
    const { scale, apply, read } = start();
    assert.equal([scale(1.5, 1n << 40n, 0.25), apply(1, 2)], [2 ** 41 + 1.25, 27 + 5]);
    assert.equal([BigInt(read(amount)), read(returned)], [1n << 40n, 2 ** 41 + 0.25]);
    assert.equal(
      [indirect.isDynamic(), imported.isDynamic(), imported.getCalledFunctionName()],
      [true, false, "host_value"],
    );
  });
}

test("snippets call new imports, old imports and the module's own functions", () => {
  const { edit, at, fn, start } = open(shop());
  const log = edit.addImport("tool", "log", ["char *", "double", "long long"]);
  const host = edit.addImport("env", "host_value", ["int"], "int");
  const values = ["cube", new Call(host, [new Parameter(0)]), new Call(fn("square"), [new Parameter(0)])];
  edit.insertSnippet(new Call(log, values), at("cube", "entry"));
  const seen = [];
  const textAt = (address) => Buffer.from(copy.memory.buffer, address, 5).toString();
  const copy = start({ tool: { log: (text, ...rest) => seen.push([textAt(text), ...rest]) } });
  assert.is(copy.apply(1, 3), 3027);
  assert.equal(seen, [["cube\0", 3000, 9n]]);
  assert.throws(() => edit.addImport("env", "host_value", ["double"]), /imported already/);
});

test("a callee gets strings and variables, and spares the frame of a function that made no calls", () => {
  const { edit, image, at, fn, start } = open(shop("-g"));
  const value = edit.malloc("int");
  value.writeValue(21);
  const calls = [
    new Call(fn("hear"), ["a longer greeting"]),
    new Call(fn("double_it"), [new api.BPatch_arithExpr(api.BPatch_addr, value)]),
  ];
  edit.insertSnippet(new api.BPatch_sequence(calls), at("cube", ["opLoad"])[0]);
  const { cube, read } = start();
  assert.equal([cube(7), read(value), value.readValue()], [343, 42, 21]);
  assert.match(Buffer.from(read(image.findVariable("heard"))).toString(), /^a longer greeting/);
});

test("the stack is found in a module that has no names", () => {
  const { edit, at, fn, start } = open(shop("-Wl,--strip-all"));
  edit.insertSnippet(new Call(fn("hear"), ["a longer greeting"]), at("cube", ["opLoad"])[0]);
  assert.is(start().cube(7), 343);
});

test("a snippet's call does not run snippets that make calls", () => {
  const { edit, at, fn, count, start } = open(shop());
  const entries = count(at("square", "entry"));
  edit.insertSnippet(new Call(fn("square"), [2]), at("square", "entry"));
  const { square, read } = start();
  assert.equal([square(3), square(4), read(entries)], [9, 16, 4]);
});

test("the program's variables are found by their debug information, and its globals by name", () => {
  const { edit, image, at, start } = open(shop("-g"));
  const [total, last, stack] = ["total", "last", "__stack_pointer"].map((name) => image.findVariable(name));
  assert.equal([total.readValue(), last.readValue()], [100, { id: 7, flags: 3, price: 2.5 }]);
  total.writeValue(5);
  stack.writeValue(stack.readValue() - 1024);
  const depth = edit.malloc("int");
  edit.insertSnippet(
    c`total += x; last.flags -= 9; last.price *= 3; ${depth} = ${stack};`,
    at("cube", "entry"),
  );
  const line = image.findLinePoints("shop.c", 19);
  edit.insertSnippet(c`stock[i] = sum; i += 2;`, line);
  const { cube, sum_squares, read } = start();
  assert.equal([cube(4), sum_squares(7)], [64, 4 + 25 + 64]);
  assert.equal(
    [read(total), read(last), read(depth)],
    [9, { id: 7, flags: -6, price: 7.5 }, stack.readValue()],
  );
  assert.equal([...read(image.findVariable("stock"))], [0, 0, 0, 4, 0, 0, 29, 0, 0, 0]);
});

test("arrays from malloc are indexed, in loops and through pointers at any alignment", () => {
  const { edit, at, start } = open(shop());
  const [squares, bytes, got] = ["int[700]", "unsigned char[16]", "long long"].map((type) =>
    edit.malloc(type),
  );
  const text = c`
    int i = 0;
    while (i < 700) { ${squares}[i] = i * i; i++; }
    *(long long *)(${bytes} + arg0) = 0x0807060504030201;
    ${got} = *(int *)(${bytes} + arg0 + 1) + (1ll << 40);`;
  edit.insertSnippet(text, at("square", "entry"));
  const { square, read } = start();
  square(5);
  assert.equal(
    [...read(squares)],
    Array.from({ length: 700 }, (_, i) => i * i),
  );
  assert.equal([...read(bytes)], [0, 0, 0, 0, 0, 1, 2, 3, 4, 5, 6, 7, 8, 0, 0, 0]);
  assert.is(BigInt(read(got)), 0x10005040302n);
});

test("integer operators give what C gives, and never trap", () => {
  const models = {
    "+": (a, b) => a + b,
    "-": (a, b) => a - b,
    "*": (a, b) => a * b,
    "/": (a, b) => (b ? a / b : 0n),
    "%": (a, b) => (b ? a % b : a),
    "^": (a, b) => a ^ b,
    "<": (a, b) => BigInt(a < b),
    ">=": (a, b) => BigInt(a >= b),
    ">>": (a, b, bits) => a >> (b & BigInt(bits - 1)),
  };
  const types = {
    int: [32, BigInt.asIntN],
    "unsigned int": [32, BigInt.asUintN],
    "long long": [64, BigInt.asIntN],
  };
  const { edit, at, start } = open(shop());
  const cases = Object.entries(types).flatMap(([type, [bits, wrap]]) =>
    Object.entries(models).map(([operator, model]) => {
      const result = edit.malloc(type);
      const text = [``, ` = (${type})arg1 ${operator} (${type})(long long)arg2;`];
      edit.insertSnippet(c(Object.assign(text, { raw: text }), result), at("scale", "entry"));
      return {
        result,
        name: `${type} ${operator}`,
        expected: (a, b) => wrap(bits, model(wrap(bits, a), wrap(bits, b), bits)),
      };
    }),
  );
  const { scale, read } = start();
  const agrees = fc.property(fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n), fc.integer(), (a, b) => {
    scale(0, a, b);
    for (const { result, name, expected } of cases)
      assert.is(BigInt(read(result)), expected(a, BigInt(b)), name);
  });
  fc.assert(agrees, {
    seed: 9,
    examples: [
      [-(2n ** 63n), -1],
      [-(2n ** 31n), -1],
      [5n, 0],
    ],
  });
});

test("atomic additions work in a shared memory and in variables", () => {
  const { edit, at, start } = open(features);
  const [shared, own] = [edit.createVariable("shared", 64, "int"), edit.malloc("short")];
  edit.insertSnippet(assign(own, new api.BPatch_atomicAddExpr(shared, 10)), at("atomics", "entry"));
  edit.insertSnippet(new api.BPatch_atomicAddExpr(own, -30), at("atomics", "exit"));
  const { atomics, read } = start();
  assert.equal([atomics(1), read(own)], [11, -20]);
  assert.throws(() => shared.readValue(), /filled only when it runs/);
});

test("calls and functions are replaced, removed and wrapped, and changes are undone", () => {
  const { edit, at, fn, start } = open(shop());
  const [indirect, imported] = at("apply", "subroutine");
  assert.ok(edit.replaceFunctionCall(indirect, fn("fib")) && edit.removeFunctionCall(imported));
  assert.ok(edit.wrapFunction(fn("square"), fn("square_plus_one"), "original_square"));
  assert.ok(edit.replaceFunction(fn("classify"), fn("cube")));
  const handle = edit.insertSnippet(assign(new Result(), 0), at("cube", "exit"));
  const run = ({ apply, square, classify }) => [apply(0, 10), square(5), classify(2)];
  assert.equal(run(start()), [55, 26, 0]);
  assert.ok(edit.deleteSnippet(handle) && edit.revertWrapFunction(fn("square")));
  assert.equal(run(start()), [55, 25, 8]);
  edit.setMutationsActive(false);
  assert.equal(run(start()), [10100, 25, 20]);
});

test("what cannot apply fails with the reason", () => {
  const { edit, at, fn, image } = open(shop());
  const [entry] = at("square", "entry");
  const slot = edit.malloc("int");
  const inserting =
    (snippet, points = entry) =>
    () =>
      edit.insertSnippet(snippet, points);
  assert.throws(inserting(assign(slot, new api.BPatch_retAddrExpr())), /cannot see its return address/);
  assert.throws(inserting(assign(slot, new api.BPatch_threadIndexExpr())), /no threads/);
  assert.throws(inserting(new api.BPatch_breakPointExpr()), /no mutator/);
  assert.throws(inserting(assign(slot, new Parameter(1))), /the function takes 1/);
  assert.throws(inserting(assign(slot, new Result())), /only at an exit or after a call/);
  assert.throws(inserting(new Call(fn("cube"), [1.5])), /do not fit cube/);
  assert.throws(() => entry.getLiveRegisters(), /cannot be worked out for WebAssembly/);
  assert.throws(() => fn("square").getSlice(entry.getInsnAtPoint()), /cannot be worked out for WebAssembly/);
  assert.throws(() => edit.malloc(1 << 24), /at most 1000000 globals/);
  assert.throws(() => edit.addImport("a", "b").findPoint("exit"), /it is imported/);
  const failures = [
    [() => edit.loadLibrary("libm.so"), /use addImport/],
    [() => edit.replaceFunction(fn("square"), fn("scale")), /has the signature/],
    [() => edit.replaceCode(entry, 1), /only calls and functions/],
    [() => edit.writeFile(image.getProgramFileName()), /it is the original/],
  ];
  for (const [attempt, reason] of failures) {
    assert.is(attempt(), false);
    assert.match(errors.at(-1), reason);
  }
  assert.equal(entry.getCurrentSnippets(), []);
});

test.run();
