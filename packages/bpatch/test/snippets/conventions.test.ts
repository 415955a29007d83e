// Each processor's calling convention, against its gcc. The programs are rewritten, and run under qemu-user.
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";
import {
  BPatch_funcCallExpr,
  BPatch_paramExpr,
  BPatch_retAddrExpr,
  BPatch_retExpr,
  BPatch_sequence,
  BPatch_tidExpr,
  c,
} from "bpatch";
import { compile, targets, workspaceRoot } from "test-support";
import { assign } from "../mutatees.js";
import { outputOf } from "../rewritten.js";
import { isScalar, programFor, randomSignatures } from "./signatures.js";

function checkSignatures(name, signatures, target, prefix?) {
  // At a fixed path, so that it is compiled only when it changes.
  const sources = join(workspaceRoot, "node_modules/.cache/generated", name);
  mkdirSync(sources, { recursive: true });
  writeFileSync(join(sources, "signatures.c"), programFor(signatures, prefix));
  const program = compile(join(sources, "signatures.c"), ["-O1", "-g", "-w", "-Wno-psabi"], { target });

  const printed = outputOf(program, target, ({ fn, image, insert }) =>
    signatures.forEach(({ parameters, returns }, index) => {
      const variable = (role, at) => image.findVariable(`${role}${index}_${at}`);
      const swap = (value, at) =>
        new BPatch_sequence([assign(variable("seen", at), value), assign(value, variable("other", at))]);
      insert(
        new BPatch_sequence(parameters.map((_, at) => swap(new BPatch_paramExpr(at), at))),
        `f${index}`,
        "entry",
      );
      insert(swap(new BPatch_retExpr(), "r"), `f${index}`, "exit");
      if (!isScalar(returns)) return;
      const args = parameters.map((_, at) => variable("given", at));
      // All the arguments are live here, and have to outlast the call.
      insert(
        assign(variable("called", "r"), new BPatch_funcCallExpr(fn(`g${index}`), args)),
        `f${index}`,
        "entry",
      );
    }),
  );
  assert.is(printed, "checked\n");
}

for (const target of [undefined, targets.i386]) {
  const name = target?.name ?? "host";

  test(`${name}: parameters and results are read, changed and passed where gcc has them`, () => {
    checkSignatures(name, randomSignatures(16, 1), target);
  });

  for (const flags of [["-pie"], ["-static"]]) {
    test(`${name} ${flags}: variadic calls, errno, the guard, thread-locals and addresses`, () => {
      const source = new URL("fixtures/platform.c", import.meta.url);
      const program = compile(source, ["-O2", "-g", "-pthread", ...flags], { target });
      const printed = outputOf(program, target, ({ insert }) => {
        insert(
          c`printf("%d %.1f %lld %s %.1f %c %d %d %d %d %.1f %ld\n", count, scale, 1LL << 40, "text", 2.5, 'c', 1, 2, 3, 4, -scale, -5L);
            close(-1); mine += count; narrow = (char)200; again();
            returned = ${new BPatch_retAddrExpr()}; self = ${new BPatch_tidExpr()};`,
          "probed",
          "entry",
        );
        insert(c`nested += 1; close(-1);`, "again", "entry");
      });
      const line = (count) => `${count} 1.5 1099511627776 text 2.5 c 1 2 3 4 -1.5 -5\n`;
      const verdict = (mine) => `errno kept 1, mine ${mine}, nested 0, char 1, return address 1, self 1\n`;
      assert.is(printed, line(2) + verdict(12) + line(3) + verdict(13));
    });
  }
}

test("i386: a convention that gcc has chosen for one function is told from its debug information", () => {
  const attributes = ["regparm(3)", "regparm(2)", "regparm(1)", "fastcall", "thiscall", "stdcall"];
  const prefix = (index) => `__attribute__((noipa, ${attributes[index % attributes.length]}))`;
  checkSignatures("regparm", randomSignatures(24, 2), targets.i386, prefix);
});

test.run();
