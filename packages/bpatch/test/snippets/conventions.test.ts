// Each processor's calling convention, against its gcc. The programs are rewritten, and run under qemu-user.
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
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
import { outputOf, rewritten } from "../rewritten.js";
import { isScalar, programFor, randomSignatures, wideTypes } from "./signatures.js";

function checkSignatures(name, signatures, target, { prefix, compiler, flags = [] } = {}) {
  // At a fixed path, so that it is compiled only when it changes.
  const sources = join(workspaceRoot, "node_modules/.cache/generated", name);
  mkdirSync(sources, { recursive: true });
  writeFileSync(join(sources, "signatures.c"), programFor(signatures, prefix));
  const program = compile(join(sources, "signatures.c"), ["-O1", "-g", "-w", "-Wno-psabi", ...flags], {
    target,
    compiler,
  });

  const printed = outputOf(program, target, ({ fn, image, insert }) =>
    signatures.forEach(({ parameters, returns, hidesResult }, index) => {
      const variable = (role, at) => image.findVariable(`${role}${index}_${at}`);
      const swap = (value, at) =>
        new BPatch_sequence([assign(variable("seen", at), value), assign(value, variable("other", at))]);
      insert(
        new BPatch_sequence(parameters.map((_, at) => swap(new BPatch_paramExpr(at), at))),
        `f${index}`,
        "entry",
      );
      if (!hidesResult) insert(swap(new BPatch_retExpr(), "r"), `f${index}`, "exit");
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

/** The results that go to memory on the machines where no register says where that is. */
const hiddenResults = {
  aarch64: ["struct many", "struct large", "struct loose", "struct eight"],
  ppc64: ["struct large", "struct loose"],
};

function signaturesFor(name, count, seed) {
  const hidden = hiddenResults[name];
  return randomSignatures(count, seed, hidden ? wideTypes : []).map((signature) => ({
    ...signature,
    hidesResult: hidden?.includes(signature.returns.name),
  }));
}

const ownFlags = { aarch64: [["-pie", "-mbranch-protection=pac-ret+leaf+bti"]] };

for (const target of [undefined, targets.i386, targets.aarch64, targets.ppc64]) {
  const name = target?.name ?? "host";

  test(`${name}: parameters and results are read, changed and passed where gcc has them`, () => {
    checkSignatures(name, signaturesFor(name, 16, 1), target);
  });

  test(`${name}: a literal has the type that gcc gives it`, () => {
    const source = new URL("fixtures/literals.c", import.meta.url);
    const [statement] = /printf\(.*?\);/s.exec(readFileSync(source, "utf8"));
    const printed = outputOf(compile(source, ["-w"], { target }), target, ({ insert }) =>
      insert(c(statement), "main", "entry"),
    );
    const [ours, theirs] = printed.split("\n");
    assert.is(ours, theirs);
  });

  for (const flags of [["-pie"], ["-static"], ...(ownFlags[name] ?? [])]) {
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

for (const name of Object.keys(hiddenResults)) {
  test(`${name}: so they are where clang has them`, () => {
    const prefix = () => "__attribute__((noinline, weak))";
    checkSignatures(`clang-${name}`, signaturesFor(name, 8, 3), targets[name], { prefix, compiler: "clang" });
  });

  test(`${name}: Go's parameters and results are in its own registers`, () => {
    const target = targets[name];
    const program = compile(new URL("fixtures/values.go", import.meta.url), [], { target });
    const copy = rewritten(program, ({ insert }) => {
      insert(
        c`arg0 = arg7 * 2; arg8.len = 3; arg9.small -= 1; arg9.ratio += arg10; arg10 = 5;`,
        "main.probed",
        "entry",
      );
      insert(c`retval *= 2;`, "main.probed", "exit");
    });
    assert.is(target.run(copy).stderr, "16 8 tex -10 21 5\n42\n");
  });
}

test("ppc64: a file can say that its long double is binary128, which goes in a vector register", () => {
  const flags = ["-mabi=ieeelongdouble"];
  checkSignatures("ieee", signaturesFor("ppc64", 6, 4), targets.ppc64, { flags });
});

test("ppc64: an exit through a routine that restores registers has a result and a return address", () => {
  const target = targets.ppc64;
  const program = compile(new URL("fixtures/ppc64-helper.c", import.meta.url), ["-O1", "-g"], { target });
  const change = c`retval += 1000; returned = ${new BPatch_retAddrExpr()};`;
  assert.is(
    outputOf(program, target, ({ insert }) => insert(change, "keeper", "exit")),
    "1021 1\n",
  );
});

test("i386: a convention that gcc has chosen for one function is told from its debug information", () => {
  const attributes = ["regparm(3)", "regparm(2)", "regparm(1)", "fastcall", "thiscall", "stdcall"];
  const prefix = (index) => `__attribute__((noipa, ${attributes[index % attributes.length]}))`;
  checkSignatures("regparm", randomSignatures(24, 2), targets.i386, { prefix });
});

test.run();
