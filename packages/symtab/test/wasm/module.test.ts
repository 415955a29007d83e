import { readFileSync } from "node:fs";
import { hex, loadWabt, realModules } from "test-support";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { FormatError, Symtab } from "../../src/index.js";

const wabt = await loadWabt();
const open = (text, features?) => Symtab.openFile(wabt.assemble(text, features));

test("imports and exports are those that V8 sees", () => {
  for (const path of Object.values(realModules)) {
    const { wasm, architecture } = Symtab.openFile(path);
    const compiled = new WebAssembly.Module(readFileSync(path));
    assert.is(architecture, "wasm32");
    assert.equal(wasm.imports, WebAssembly.Module.imports(compiled));
    assert.equal(
      wasm.exports.map(({ name, kind }) => ({ name, kind })),
      WebAssembly.Module.exports(compiled),
    );
  }
});

test("what wasm-parser cannot read by itself is read", () => {
  const symtab = open(String.raw`(module
    (import "host" "oops" (tag (param i32)))
    (import "host" "caf\c3\a9 \f0\9f\98\80" (func (param v128 exnref) (result i32 i64)))
    (import "host" "base" (global i32))
    (global $nothing funcref (ref.null func))
    (global $ratio (mut f64) (f64.const 1))
    (global $sum i32 (i32.add (global.get 0) (i32.const 4)))
    (memory 2 4 shared)
    (export "thrown" (tag 0))
    (func $inner (export "outer") (export "other"))
    (func)
    (elem declare func $inner)
    (elem funcref (ref.func 2) (ref.null func))
    (data "passive")
    (data (i32.const 16) "active"))`);
  const { functions, globals, memory, data, exports, functionReferences } = symtab.wasm;
  assert.equal(
    functions.map(({ names }) => names),
    [["café 😀"], ["inner", "outer", "other"], ["func2"]],
  );
  assert.equal(functions[0].signature, { parameters: ["v128", "exnref"], results: ["i32", "i64"] });
  assert.equal(
    globals.map(({ names, type, initial }) => [names[0], type, initial?.bits]),
    [
      ["base", "i32", undefined],
      ["nothing", "funcref", null],
      ["ratio", "f64", 0x3ffn << 52n],
      ["sum", "i32", null],
    ],
  );
  assert.equal(memory, { size: 2 << 16, isShared: true });
  assert.equal(
    data.map(({ address }) => address),
    [null, 16],
  );
  assert.equal(exports[0], { name: "thrown", kind: "tag", index: 0 });
  assert.equal(
    functionReferences.map((offset) => symtab.wasm.bytes[offset]),
    [1, 1, 1, 2],
  );
  assert.is(symtab.symbolContaining(symtab.findSymbols("outer")[0].address + 1n).size, 2);
});

test("other extensions are refused by name", () => {
  assert.throws(() => open("(module (memory i64 1))", { memory64: true }), /memory64/);
  assert.throws(() => open("(module (memory 1) (memory 1))", { multi_memory: true }), /multiple memories/);
  const openBytes = (text) => () => Symtab.openBytes(hex(`00 61 73 6d ${text}`), "module");
  assert.throws(openBytes("01 00 00 00  01 03 01 5f 00"), /garbage collection/);
  assert.throws(openBytes("0d 00 01 00"), /component model/);
});

test("a module that is cut short anywhere in a section gives a FormatError", () => {
  const bytes = readFileSync(realModules.iced);
  for (const { offset, size } of Symtab.openBytes(bytes, "whole").wasm.sections)
    assert.throws(
      () => Symtab.openBytes(bytes.subarray(0, offset + (size >> 1)), "cut"),
      (error) => error instanceof FormatError,
    );
});

test.run();
