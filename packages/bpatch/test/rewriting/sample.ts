import { compile } from "test-support";
import * as assert from "uvu/assert";
import { c } from "../../src/index.js";
import { bpatch, entryOf, fixture, functionOf } from "./support.js";

export const sample = (flags, target?) =>
  compile(fixture("sample.cc"), ["-O2", "-g", "-pthread", ...flags.split(" ")], { target });

export function instrument(path) {
  const edit = bpatch.openBinary(path);
  const image = edit.getImage();
  const blocks = edit.malloc("long");
  for (const name of ["main", "choose", "catcher", "thrower", "work"]) {
    const points = functionOf(edit, name)
      .getCFG()
      .getAllBasicBlocks()
      .map((block) => block.findEntryPoint());
    edit.insertSnippet(c`${blocks}++`, points);
  }
  edit.insertSnippet(c`own_calls++`, entryOf(edit, "step"));
  edit.insertSnippet(
    c`spoil_errno(); calls = strlen(greeting) + (${blocks} > 1000)`,
    entryOf(edit, "keeps_errno"),
  );
  edit.insertSnippet(c`if (arg0 == 0) throw_seven()`, entryOf(edit, "thrower"));
  const text = edit.malloc(16);
  assert.ok(text.writeValue("rewritten"));
  assert.ok(image.findVariable("greeting").writeValue(text.getBaseAddr()));
  assert.ok(image.findVariable("zero_at_first").writeValue(77));
  return edit;
}

/** What the copy that `instrument` makes should do, given what the original did. */
export function expectedAfter({ stdout, ...rest }) {
  assert.match(stdout, "caught 0\nown 100\nown 100\nerrno 42\noriginal 0 0\n");
  return {
    ...rest,
    stdout: stdout
      .replace("caught 0", "caught 7")
      .replaceAll("own 100", "own 1100")
      .replace("original 0 0", "rewritten 10 77"),
  };
}
