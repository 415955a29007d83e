import { readFileSync } from "node:fs";
import * as assert from "uvu/assert";
import { debugInfoOf, Symtab } from "@bpatch/symtab";

export const fixture = (name) => new URL(`fixtures/${name}`, import.meta.url);

export function open(path, options?) {
  const symtab = Symtab.openFile(path, options);
  const info = debugInfoOf(symtab);
  assert.ok(info, `${path} has no debug information`);
  const addressOf = (name) => (symtab.findSymbols(name)[0] ?? symtab.findDemangledSymbols(name)[0]).address;
  return { symtab, info, addressOf };
}

/** The number of the fixture's line that has this text. */
export function lineWith(name, text) {
  return (
    readFileSync(fixture(name), "utf8")
      .split("\n")
      .findIndex((line) => line.includes(text)) + 1
  );
}
