// What the commands report of other processors' files, which run under qemu-user.
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { compile, scratchFolder, targets } from "test-support";
import { bpatch, fixture } from "./support.js";

for (const target of Object.values(targets)) {
  test(`${target.name}: coverage by source has the calls of each function`, () => {
    const [program, folder] = [compile(fixture("echo.c"), ["-g", "-w"], { target }), scratchFolder()];
    const copy = join(folder, "copy");
    assert.is(
      bpatch(["rewrite", "--blocks", "--counts", join(folder, "run"), program, "-o", copy]).status,
      0,
    );
    assert.is(target.run(copy, [], { input: "one\n" }).stdout, "ready\n> one\ngoodbye\n");
    const counts = join(
      folder,
      readdirSync(folder).find((name) => name.endsWith(".counts")),
    );
    const { stdout } = bpatch(["merge", "--lcov", "--binary", program, counts]);
    assert.equal(stdout.match(/^FNDA:.*/gm), ["FNDA:1,on_line", "FNDA:1,main"]);
    assert.equal(stdout.match(/^DA:1[0-4],.*/gm), ["DA:11,1", "DA:12,2", "DA:13,1", "DA:14,1"]);
  });
}

test.run();
