// Each kind of file, from each linker, does after rewriting what it did before and what its snippets add.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { compile } from "test-support";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { c } from "../../src/index.js";
import { behaviour, bpatch, entryOf, fixture, folder, functionOf, gdbStacks, write } from "./support.js";

const sample = (flags) => compile(fixture("sample.cc"), ["-O2", "-g", "-pthread", ...flags.split(" ")]);

function instrument(path) {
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

function expectedOf(path) {
  const { stdout, ...rest } = behaviour(path);
  assert.match(stdout, "caught 0\nown 100\nown 100\nerrno 42\noriginal 0 0\n");
  return {
    ...rest,
    stdout: stdout
      .replace("caught 0", "caught 7")
      .replaceAll("own 100", "own 1100")
      .replace("original 0 0", "rewritten 10 77"),
  };
}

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
    assert.equal(behaviour(write(instrument(original))), expectedOf(original));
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
