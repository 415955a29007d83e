// Locals and thread-locals, as each processor's compilers describe them.
import { readFileSync } from "node:fs";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { BPatch_retAddrExpr, c } from "bpatch";
import { compile, targets } from "test-support";
import { outputOf, rewritten } from "../rewritten.js";

const fixture = (name) => new URL(`fixtures/${name}`, import.meta.url);
const SERVE_LINE =
  readFileSync(fixture("optimised.c"), "utf8")
    .split("\n")
    .findIndex((line) => line.includes("long serve(")) + 1;

for (const target of [targets.i386, targets.aarch64, targets.ppc64]) {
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
        const printed = outputOf(program, target, ({ edit, fn, image, insert }) => {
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
          edit.insertSnippet(
            c`printf("%ld\n", unused);`,
            image.findLinePoints("optimised.c", SERVE_LINE).slice(0, 1),
            "callBefore",
            "lastSnippet",
          );
          edit.insertSnippet(c`printf("%d\n", per_thread);`, callsIn("work"));
        });
        assert.is(printed, "1234 99 7 8.5\n99\n12 11 1\n4 64 6209\n6209\n42\n41\n");
      });
    }
  }

  test(`${target.name}: C++ objects are found as they are passed, and thread-locals in every scope`, () => {
    const program = compile(fixture("objects.cc"), ["-g", "-O1", "-std=c++17", "-Wno-psabi"], { target });
    const show = c`printf("%d %ld %d %ld %.0f %d\n", in_file, outer::in_namespace, in_function, arg0.value, arg2.y, arg3);`;
    assert.is(
      outputOf(program, target, ({ insert }) => insert(show, "combine", "entry")),
      "1 2 3 4 6 7\n28\n",
    );
  });

  for (const model of ["global-dynamic", "initial-exec"]) {
    test(`${target.name}: a library finds its ${model} thread-local in each thread`, () => {
      const flags = ["-g", "-O2", "-fPIC", "-shared", `-ftls-model=${model}`];
      const library = compile(fixture("library.c"), flags, { name: "libfixture.so", target });
      const program = compile(fixture("reader.c"), ["-pthread", library], { target });
      const copy = rewritten(library, ({ insert }) =>
        insert(c`in_library *= 2;`, "read_in_library", "entry"),
      );
      const { stdout } = target.run(program, [], {
        env: { ...process.env, QEMU_SET_ENV: `LD_PRELOAD=${copy}` },
      });
      assert.is(stdout, "144\n142\n");
    });
  }
}

test.run();
