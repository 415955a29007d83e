// Each kind of file, from each linker, does after rewriting what it did before and what its snippets add.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { c } from "../../src/index.js";
import { expectedAfter, instrument, sample } from "./sample.js";
import { behaviour, bpatch, entryOf, folder, gdbStacks, write } from "./support.js";

for (const flags of [
  "-pie",
  "-no-pie -fno-pie",
  "-static",
  "-static-pie",
  "-static-pie -Wl,-z,pack-relative-relocs",
  "-Wl,-z,pack-relative-relocs,-z,relro,-z,now",
  "-fuse-ld=gold -Wl,--hash-style=both",
  "-fuse-ld=gold -no-pie -fno-pie -Wl,--hash-style=sysv",
  "-fuse-ld=lld",
  "-fuse-ld=lld -static-pie",
  "-fuse-ld=mold",
  "-fuse-ld=mold -static",
]) {
  test(`a program built with ${flags}`, () => {
    const original = sample(flags);
    const before = readFileSync(original);
    assert.equal(behaviour(write(instrument(original))), expectedAfter(behaviour(original)));
    assert.ok(before.equals(readFileSync(original)));
  });
}

test("a program with no section headers", () => {
  const bytes = readFileSync(sample("-rdynamic"));
  const bare = join(folder, "bare");
  writeFileSync(bare, bytes.fill(0, 0x28, 0x30).fill(0, 0x3c, 0x40), { mode: 0o755 });
  const edit = bpatch.openBinary(bare);
  edit.insertSnippet(c`if (arg0 == 0) throw_seven(); else putchar('>')`, entryOf(edit, "thrower"));
  assert.match(behaviour(write(edit)).stdout, ">unwound\ncaught 3\nunwound\ncaught 7\n");
});

for (const flags of ["-pie", "-static"]) {
  test(`gdb walks the stack through a snippet in a program built with ${flags}`, () => {
    const edit = bpatch.openBinary(sample(flags));
    edit.insertSnippet(c`crash(); calls++`, entryOf(edit, "thrower"));
    const [stack] = gdbStacks("-ex", "run", "-ex", "bt", write(edit)).stacks;
    assert.equal(stack.slice(-3), ["thrower", "catcher", "main"]);
  });
}

test.run();
