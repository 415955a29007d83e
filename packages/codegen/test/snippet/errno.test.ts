import { test } from "uvu";
import * as assert from "uvu/assert";
import { snippetCompilerFor } from "@bpatch/codegen";
import { isaFor } from "@bpatch/instruction";
import { Symtab } from "@bpatch/symtab";
import { compile, targets } from "test-support";

const INITIAL_EXEC = ["-fPIC", "-ftls-model=initial-exec"];
/** The word stays in the GOT, and the linker fills it in. */
const THROUGH_GOT = [...INITIAL_EXEC, "-Wl,--no-tls-optimize"];

const builds = [
  [targets.aarch64, ["-mbranch-protection=standard"]],
  [targets.aarch64, INITIAL_EXEC],
  [targets.ppc64, []],
  [targets.ppc64, THROUGH_GOT],
  [targets.ppc64.withProcessor("power10"), ["-mcpu=power10"]],
  [targets.ppc64.withProcessor("power10"), ["-mcpu=power10", ...THROUGH_GOT]],
];

for (const [target, flags] of builds) {
  test(`${target.name} ${flags}: an offset from the thread pointer is read from the code that adds it`, () => {
    const source = new URL("fixtures/thread-offset.c", import.meta.url);
    const program = compile(source, ["-O2", "-static", ...flags], { target });
    const file = Symtab.openFile(program);
    const offset = snippetCompilerFor(isaFor(file.machine)).errnoOffset(
      Number(file.findSymbols("locate")[0].address),
      (address, size) => file.bytesAt(address, size),
    );
    assert.is(String(offset), target.run(program).stdout);
  });
}

test.run();
