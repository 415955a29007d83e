// The program cannot tell: it unwinds its stack as it did.
import { build } from "@bpatch/codegen";
import { output } from "test-support";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { CHOICES, fixture, spotsIn, withSubject } from "./support.js";

for (const [name, kinds] of Object.entries(CHOICES)) {
  for (const flags of [["-O2"], ["-O0"]]) {
    test(`${name}, ${flags[0]}: exceptions, cancellation, backtrace, longjmp and swapcontext`, () => {
      const program = fixture("unwinding.cc", [...flags, "-pthread"]);
      withSubject(program, (subject) => {
        const { read, reasons } = subject.count(spotsIn(subject.targets(), ...kinds));
        assert.equal(reasons, []);
        assert.is(subject.finish(), output(program));
        assert.ok(read().filter(Boolean).length >= 10);
      });
    });
  }
}

test("exceptions pass through an unwinder that is itself instrumented", () => {
  const program = fixture("unwinding.cc", ["-O2", "-pthread"]);
  withSubject(program, (subject) => {
    const { read, reasons } = subject.count(
      spotsIn([...subject.targets(), ...subject.targets("libgcc_s")], "block"),
    );
    assert.equal(reasons, []);
    assert.is(subject.finish(), output(program));
    assert.ok(read().filter(Boolean).length > 250);
  });
});

for (const callee of [null, "nothing"]) {
  test(`unwinding can start in a copy or in a ${callee ? "call" : "counter"}, and in a snippet's callee`, () => {
    const program = fixture("interrupted.cc", ["-O2", "-pthread"]);
    withSubject(program, (subject) => {
      const call = (name: string) => build.call(subject.fn(name).callee, []);
      const spots = spotsIn(
        ["churn", "mix"].map((name) => subject.fn(name).target),
        "block",
        "exit",
      );
      assert.equal(
        subject.count(spots, (add) => (callee ? build.sequence([add, call(callee)]) : add)).reasons,
        [],
      );
      subject.count(spotsIn([subject.fn("quiet").target], "entry"), () => call("throws"));
      assert.is(subject.finish(), `${output(program)}caught 42, kept 1234\n`);
    });
  });
}

test("the hook that tells unwinders of generated code goes with the last snippet", () => {
  withSubject(fixture("interrupted.cc", ["-O2", "-pthread"]), (subject) => {
    const { insertions } = subject.count(spotsIn([subject.fn("mix").target], "entry"));
    assert.not(subject.isPristine("libc.so"));
    subject.engine.remove(insertions);
    assert.ok(subject.isPristine("libc.so"));
  });
});

test("an instruction whose fault is thrown as an exception stays where it is", () => {
  const program = fixture("faults.cc", ["-O2", "-fnon-call-exceptions"]);
  withSubject(program, (subject) => {
    const { read, reasons } = subject.count(spotsIn([subject.fn("reads").target], "entry", "block", "exit"));
    assert.is(subject.finish(), output(program));
    assert.is(read()[0], 2);
    for (const reason of reasons) assert.match(reason, /may fault/);
  });
});

test.run();
