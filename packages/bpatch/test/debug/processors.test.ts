// Locals and thread-locals, as each processor's compilers describe them.
import { test } from "uvu";
import * as assert from "uvu/assert";
import { BPatch_retAddrExpr, c } from "bpatch";
import { compile, targets } from "test-support";
import { outputOf } from "../rewritten.js";

const fixture = (name) => new URL(`fixtures/${name}`, import.meta.url);

for (const target of [targets.i386]) {
  for (const compiler of ["gcc", "clang"]) {
    for (const level of ["-O0", "-O2"]) {
      test(`${target.name}: variables are found where ${compiler} ${level} has them`, () => {
        const library = compile(fixture("library.c"), ["-g", "-fPIC", "-shared"], {
          name: "libfixture.so",
          target,
        });
        const program = compile(fixture("optimised.c"), ["-g", "-pthread", level, library], {
          compiler,
          target,
        });
        const printed = outputOf(program, target, ({ edit, fn, insert }) => {
          const callsIn = (name) =>
            fn(name)
              .findPoint("subroutine")
              .filter((point) => point.getCalledFunction()?.getName() === "observe");
          const [returns, atEntry] = [new BPatch_retAddrExpr(), edit.malloc("void *")];
          insert(
            c`${atEntry} = ${returns}; printf("%lu %ld %ld %.1f\n", req->len, arg2, arg1.left, arg1.right);`,
            "serve",
            "entry",
          );
          edit.insertSnippet(
            c`printf("%ld %ld %d\n", kept, far_away[7], ${atEntry} == ${returns});`,
            callsIn("serve")[0],
          );
          insert(c`printf("%ld %ld %ld\n", far_away[0], far_away[60], retval);`, "serve", "exit");
          edit.insertSnippet(c`printf("%d\n", per_thread);`, callsIn("work"));
        });
        assert.is(printed, "1234 99 7 8.5\n12 11 1\n4 64 6209\n6209\n42\n41\n");
      });
    }
  }
}

test.run();
