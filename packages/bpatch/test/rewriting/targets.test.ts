// Files for other processors are rewritten here, and run under qemu-user.
import { readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { compile, output, scratchFolder, targets } from "test-support";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { c } from "../../src/index.js";
import { bpatch as command, callsOf } from "../commands/support.js";
import { expectedAfter, instrument, sample } from "./sample.js";
import { bpatch, emulated, entryOf, fixture, functionOf, write } from "./support.js";

function merged(place) {
  const counts = readdirSync(place).filter((each) => each.endsWith(".counts"));
  return JSON.parse(command(["merge", "--json", ...counts], { cwd: place }).stdout);
}

for (const target of [targets.i386, targets.aarch64, targets.ppc64]) {
  const { name } = target;

  for (const flags of ["-pie", "-no-pie -fno-pie", "-static", "-fuse-ld=gold"]) {
    test(`${name}: snippets run in a program built with ${flags}`, () => {
      const original = sample(flags, target);
      assert.equal(emulated(target, write(instrument(original))), expectedAfter(emulated(target, original)));
    });
  }

  test(`${name}: a program that throws runs unchanged with every block counted`, () => {
    const [original, place] = [sample("-pie", target), scratchFolder()];
    const copy = join(place, "sample");
    const { status, stderr } = command(["rewrite", "--blocks", "--counts", copy, original, "-o", copy]);
    assert.equal([status, stderr], [0, ""]);
    assert.equal(emulated(target, copy), emulated(target, original));
    const { blocks } = merged(place);
    const most = (wanted) => Math.max(...blocks.map((block) => (block.function === wanted ? block.hits : 0)));
    assert.equal(["choose", "thrower", "step", "crash"].map(most), [14, 2, 2000, 0]);
  });

  for (const kind of [["-pie"], ["-no-pie", "-fPIC"]])
    test(`${name}: changed libraries share variables and functions with a program built with ${kind[0]}`, () => {
      const library = compile(fixture("library.c"), ["-O2", "-g", "-shared", "-fPIC"], {
        name: "libsample.so",
        target,
      });
      const flags = [
        `-L${dirname(library)}`,
        "-Wl,--no-as-needed",
        "-lsample",
        `-Wl,-rpath,${dirname(library)}`,
      ];
      const edit = bpatch.openBinary(
        compile(fixture("user.c"), ["-O2", "-g", ...kind, ...flags], { target }),
        true,
      );
      const seen = edit.malloc("int");
      edit.insertSnippet(c`${seen} += twice(arg0); depth += 100`, entryOf(edit, "hidden"));
      edit.insertSnippet(c`fputs(strchr("no yes\n", 'y'), stderr)`, entryOf(edit, "main"));
      edit
        .getImage()
        .getObjects()[0]
        .insertFiniCallback(c`printf("seen %d %d\n", ${seen}, hidden_calls)`);
      assert.ok(edit.wrapFunction(functionOf(edit, "twice"), functionOf(edit, "wrapper"), "original_twice"));
      assert.equal(emulated(target, write(edit)), {
        status: 0,
        stdout: "twice 1002\nadd 116\nseen 1020 1\n",
        stderr: "yes\n",
      });
    });
}

for (const target of [targets.aarch64, targets.ppc64]) {
  const { name } = target;

  // With branch protection, each way into generated code by a pointer needs a landing pad.
  test(`${name}: a library with no constructor is counted on a system with 64 KiB pages`, () => {
    const guarded = target === targets.aarch64 ? ["-mbranch-protection=standard"] : [];
    const flags = ["-O2", "-shared", "-fPIC", "-nostartfiles", ...guarded];
    const library = compile(fixture("library.c"), flags, { name: "libsample.so", target });
    const place = scratchFolder();
    const copy = join(place, "libsample.so");
    const { status, stderr } = command(["rewrite", "--counts", copy, library, "-o", copy]);
    assert.equal([status, stderr], [0, ""]);
    const linking = [`-L${dirname(library)}`, "-Wl,--no-as-needed", "-lsample"];
    const user = compile(fixture("user.c"), linking, { target });
    const [emulator, ...options] = target.emulator;
    const folders = `${place}:${dirname(target.library("libc.so.6"))}`;
    const stdout = output(emulator, [...options, "-p", "65536", "-E", `LD_LIBRARY_PATH=${folders}`, user]);
    assert.is(stdout, "twice 2\nadd 16\n");
    assert.is(callsOf({ report: merged(place) }, "hidden"), 1);
  });

  test(`${name}: code that cannot reach the end of its file is refused`, () => {
    const edit = bpatch.openBinary(compile(fixture("large.c"), ["-O1", "-g"], { target }));
    assert.throws(() => edit.insertSnippet(c`large[1]++`, entryOf(edit, "main")), /within a jump's reach/);
  });
}

test("with 32-bit words, data that only looks like an address is left as it is", () => {
  const target = targets.i386;
  const edit = bpatch.openBinary(compile(fixture("user.c"), ["-O2", "-g"], { target }));
  const lookalike = functionOf(edit, "main").getBaseAddr();
  const wide = edit.malloc("long long");
  assert.ok(wide.writeValue(lookalike));
  edit.insertSnippet(c`printf("%llx\n", ${wide})`, entryOf(edit, "main"));
  assert.is(emulated(target, write(edit)).stdout, `${lookalike.toString(16)}\ntwice 2\n`);
});

test.run();
