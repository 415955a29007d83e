import { readFileSync } from "node:fs";
import { join } from "node:path";
import { compileWasm, scratchFolder } from "test-support";
import * as assert from "uvu/assert";
import { BPatch, BPatch_arithExpr, BPatch_assign, BPatch_plus } from "../../src/index.js";

export const fixture = (name) => new URL(`fixtures/${name}`, import.meta.url);
export const shop = (...flags) => compileWasm(fixture("shop.c"), flags);
export const folder = scratchFolder();
export const bpatch = new BPatch();
export const errors = [];
bpatch.registerErrorCallback((_severity, _number, [text]) => errors.push(text));

export const assign = (target, value) => new BPatch_arithExpr(BPatch_assign, target, value);
export const add = (target, amount = 1) => assign(target, new BPatch_arithExpr(BPatch_plus, target, amount));

export function instantiate(path, imports = {}) {
  const env = { host_value: (x) => 1000 * x };
  return new WebAssembly.Instance(new WebAssembly.Module(readFileSync(path)), { env, ...imports });
}

let copies = 0;

/** Opens a module, with shorthand for what the tests do most. */
export function open(path) {
  const edit = bpatch.openBinary(path);
  const image = edit.getImage();
  const fn = (name) => image.findFunction(name)[0];
  const write = () => {
    const copy = join(folder, `copy-${copies++}.wasm`);
    assert.ok(edit.writeFile(copy), errors.at(-1));
    return copy;
  };
  return {
    edit,
    image,
    fn,
    write,
    at: (name, location) => fn(name).findPoint(location),
    count(points, when?) {
      const counter = edit.malloc("int");
      edit.insertSnippet(add(counter), points, when);
      return counter;
    },
    /** Instantiates a copy, and gives its exports and a way to read its variables. */
    start(imports?) {
      const instance = instantiate(write(), imports);
      return { ...instance.exports, read: (variable) => edit.readValueIn(instance, variable) };
    },
  };
}
