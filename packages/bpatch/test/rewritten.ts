import { join } from "node:path";
import * as assert from "uvu/assert";
import { BPatch } from "bpatch";
import { run, scratchFolder } from "test-support";

const bpatch = new BPatch();
const folder = scratchFolder();

/** Rewrites a program, runs it on the host or under qemu-user, and gives what it prints. */
export function outputOf(program, target, change) {
  const edit = bpatch.openBinary(program);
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
  const { status, signal, stdout, stderr } = target ? target.run(copy) : run(copy);
  assert.equal({ status, signal, stderr }, { status: 0, signal: null, stderr: "" });
  return stdout;
}
