import assert from "node:assert/strict";
import { BPatch_sourceFunction, BPatch_sourceModule, BPatch_sourceProgram } from "bpatch";
import { found, type Mutatee, namesOf, type Test } from "../../harness/index.js";
import { program } from "./program.js";

export function checkSourceTree({ image }: Mutatee): void {
  assert.deepEqual([image.getSrcType(), image.getObjParent()], [BPatch_sourceProgram, null]);
  const modules = image.getSourceObj();
  assert.ok(
    modules.every((module) => module.getSrcType() === BPatch_sourceModule && module.getObjParent() === image),
  );
  for (const module of modules.filter((each) => !each.isSharedLib() || each.getName().startsWith("ld-"))) {
    const functions = module.getSourceObj();
    assert.notEqual(functions.length, 0, `${module.getName()} has no function`);
    for (const fn of functions) {
      assert.deepEqual([fn.getSrcType(), fn.getSourceObj()], [BPatch_sourceFunction, []]);
      assert.equal(fn.getObjParent(), module);
    }
  }
}

export const test1_29: Test = {
  summary: "source objects lead from the program to modules to functions",
  program,
  passive: true,
  run: (t) => checkSourceTree(t.start({ scenario: "idle" })),
};

export const test1_30: Test = {
  summary: "a line leads to addresses within its function, and its last byte back to the line",
  program,
  passive: true,
  run(t) {
    const m = t.start({ scenario: "idle" });
    const [fn, line] = [m.function("one_line"), Number(m.variable("one_line_number").readValue())];
    const { start, end } = fn.getAddressRange();
    const whole = { start, end: end + BigInt(t.setting.build.target.tracebackBytes ?? 0) };
    assert.deepEqual(m.image.getAddressRanges("control.c", line), [whole]);
    assert.deepEqual(m.app.getAddressRanges("test1/control.c", line), [whole]);
    assert.deepEqual(fn.getModule().getAddressRanges(null, line), [whole]);
    const expected = [{ file: fn.getModule().getFullName(), line }];
    for (const source of [m.app, m.image, fn.getModule()])
      assert.deepEqual(source.getSourceLines(whole.end - 1n), expected);
    assert.deepEqual(fn.getLineAndFile(), { start: line, end: line, file: expected[0].file });
    const starts = [
      fn.getLineToAddr(line),
      fn.getModule().getLineToAddr(line - 1, false),
      m.image.getLineToAddr("control.c", line),
    ];
    assert.deepEqual(starts.flat(), [whole.start, whole.start, whole.start]);
  },
};

export const test1_39: Test = {
  summary: "findFunction takes regular expressions, over the whole image",
  program,
  passive: true,
  run(t) {
    const { image } = t.start({ scenario: "idle" });
    assert.deepEqual(namesOf(image.findFunction("^target_(one|two|three)$")).sort(), [
      "target_one",
      "target_three",
      "target_two",
    ]);
    assert.ok(image.findFunction(/^v?sn?printf$/).filter((fn) => fn.isSharedLib()).length >= 4);
    assert.deepEqual(namesOf(image.findFunction((name, wanted) => name === wanted, "one_line")), [
      "one_line",
    ]);
  },
};

export const test1_41: Test = {
  summary: "a module has the same statements each time that the program is created",
  program,
  mode: "create",
  passive: true,
  run(t) {
    const [first, second] = [0, 1].map(() => {
      const m = t.start({ scenario: "idle" });
      const statements = found(m.image.findModule("control.c"), "module control.c").getStatements();
      const base = statements[0].startAddr();
      m.finish();
      return statements.map((each) => [
        each.fileName(),
        each.lineNumber(),
        each.lineOffset(),
        each.endAddr() - base,
      ]);
    });
    assert.ok(first.length > 50);
    assert.deepEqual(second, first);
  },
};
