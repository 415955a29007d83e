// Calls and functions that are led to another file, which may be far away and have its own global pointer.
import { test } from "uvu";
import * as assert from "uvu/assert";
import { fixture, spotsIn, type Subject, withSubject } from "./support.js";

const library = fixture("diversions.cc", ["-O2", "-shared", "-fPIC"], { name: "libdiversions.so" });
const program = fixture("diverted.cc", ["-O2", library]);

/** What the three callers print when their first argument is 1, and when it is -1. */
const printed = (first: number[], second: number[], last = "announced\n") =>
  `${first.join(" ")}\n${second.join(" ")}\n${last}`;
const CALLERS = ["directly", "by_pointer", "by_stub"];

/** The first call, leaving out those of a cold part. */
function callIn(subject: Subject, name: string) {
  const fn = subject.fn(name);
  return fn.findPoint("subroutine").find((point) => point.getAddress() >= fn.getBaseAddr())!;
}

test("a replacement in a library gets its arguments on the stack, and can throw", () => {
  withSubject(program, (subject) => {
    assert.ok(subject.app.replaceFunction(subject.fn("original"), subject.fn("stranger")));
    assert.is(subject.finish(), printed([1188, 1188, 3188], [7, 7, 3186]));
  });
});

test("functions are replaced within a file, and from a library", () => {
  withSubject(program, (subject) => {
    for (const name of ["original", "in_library"])
      assert.ok(subject.app.replaceFunction(subject.fn(name), subject.fn("neighbour")));
    assert.is(subject.finish(), printed([2188, 2188, 2188], [2186, 2186, 2186]));
  });
});

test("every kind of call is led to a library, among counters, and one through a stub is removed", () => {
  withSubject(program, (subject) => {
    const { app } = subject;
    for (const name of CALLERS)
      assert.ok(app.replaceFunctionCall(callIn(subject, name), subject.fn("stranger")));
    assert.ok(app.removeFunctionCall(callIn(subject, "announces")));
    const targets = CALLERS.map((name) => subject.fn(name).target);
    assert.equal(subject.count(spotsIn(targets, "block")).reasons, []);
    assert.is(subject.finish(), printed([1188, 1188, 1188], [7, 7, 7], ""));
  });
});

test("a wrapper in a library calls the original through a pointer", () => {
  withSubject(program, (subject) => {
    assert.ok(subject.app.wrapFunction(subject.fn("original"), subject.fn("wrapper"), "wrapped"));
    assert.is(subject.finish(), printed([4188, 4188, 3188], [4186, 4186, 3186]));
  });
});

test.run();
