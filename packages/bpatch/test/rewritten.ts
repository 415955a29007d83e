import { join } from "node:path";
import * as assert from "uvu/assert";
import { BPatch } from "bpatch";
import { run, scratchFolder } from "test-support";

const bpatch = new BPatch();
const folder = scratchFolder();

/** The path of a changed copy of a file, which lasts until the next is made. */
export function rewritten(file, change) {
  const edit = bpatch.openBinary(file);
  const image = edit.getImage();
  const fn = (name) => image.findFunction(name)[0];
  edit.beginInsertionSet();
  change({
    fn,
    edit,
    image,
    insert: (snippet, name, where) => edit.insertSnippet(snippet, fn(name).findPoint(where)),
  });
  assert.ok(edit.finalizeInsertionSet(true));
  const copy = join(folder, "copy");
  assert.ok(edit.writeFile(copy));
  return copy;
}

/** Rewrites a program, runs it on the host or under qemu-user, and gives what it prints. */
export function outputOf(program, target, change) {
  const copy = rewritten(program, change);
  const { status, signal, stdout, stderr } = target ? target.run(copy) : run(copy);
  assert.equal({ status, signal, stderr }, { status: 0, signal: null, stderr: "" });
  return stdout;
}
