// Go's runtime cannot tell, though it looks up every address that it stops at.
import { output } from "test-support";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { describe, fixture, spotsIn, withSubject } from "./support.js";

test("Go: every function's entry, while stacks move", () => {
  const program = fixture("goroutines.go");
  withSubject(program, (subject) => {
    const spots = spotsIn(subject.targets(), "entry");
    const { read } = subject.count(spots);
    assert.is(subject.finish(), output(program));
    const counts = read();
    assert.is(counts[spots.findIndex((spot) => describe(spot) === "main.descend entry")], 10_000);
    assert.ok(counts.filter((count) => count === null).length < spots.length / 10);
  });
});

test("Go: every block, with faults recovered and loops preempted", () => {
  const program = fixture("goroutines.go");
  withSubject(program, (subject) => {
    const spots = spotsIn(
      subject.targets().filter(({ parsed }) => parsed.name.startsWith("main.")),
      "block",
      "exit",
    );
    const { read, reasons } = subject.count(spots);
    assert.is(subject.finish(), output(program));
    for (const reason of reasons) assert.match(reason, /may fault/);
    const counts = read();
    const exits = counts.filter((_, row) => describe(spots[row]).startsWith("main.descend exit"));
    assert.is(
      exits.reduce((sum, count) => sum! + count!),
      10_000,
    );
  });
});

test.run();
