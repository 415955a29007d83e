// The program cannot tell: its state and its runtime are as they were.
import { build } from "@bpatch/codegen";
import { output } from "test-support";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { Goroutines } from "../../src/engine/goroutines.js";
import { CHOICES, describe, fixture, insertion, spotsIn, withSubject } from "./support.js";

for (const [name, kinds] of Object.entries(CHOICES)) {
  test(`${name}: flags, the red zone, scratch and vector registers and errno survive a call to printf`, () => {
    const program = fixture("state.c", ["-O2"]);
    withSubject(program, (subject) => {
      const spots = spotsIn(
        subject.targets().filter(({ parsed }) => parsed.name.startsWith("keeps")),
        ...kinds,
      );
      const disturb = build.call(subject.fn("disturb").callee, []);
      const { read, reasons } = subject.count(spots, (add) => build.sequence([add, disturb]));
      assert.equal(reasons, []);
      assert.is(subject.finish(), output(program));
      assert.ok(read().filter(Boolean).length >= 8);
    });
  });
}

test("a function with a restartable sequence is refused", () => {
  withSubject(fixture("restartable.c", ["-O2"]), (subject) => {
    assert.match(subject.fn("increments").whyNotInstrumentable()!, /restartable sequence/);
    assert.is(subject.fn("main").whyNotInstrumentable(), null);
  });
});

test("Rust: a panic is caught, with destructors run and exact counts", () => {
  const program = fixture("panics.rs", ["-O"]);
  withSubject(program, (subject) => {
    const spots = spotsIn(subject.targets(), "entry", "block");
    const { read, reasons } = subject.count(spots);
    assert.equal(reasons, []);
    assert.is(subject.finish(), output(program));
    assert.is(read()[spots.findIndex((spot) => describe(spot) === "descend entry")], 16);
  });
});

for (const [name, flags] of Object.entries({ "": [], ", stripped": ["-ldflags=-s"] })) {
  test(`Go${name}: no patch goes over the place where a goroutine waits`, () => {
    withSubject(fixture("preempted.go", flags), (subject) => {
      const { app, engine } = subject;
      const { target } = subject.fn("main.mix");
      const { object, parsed } = target;
      const instructions = Array.from({ length: parsed.graph.blockCount }, (_, block) =>
        parsed.graph.instructions(block).slice(0, -1),
      ).flat();
      let address: number | undefined;
      subject.until(() => {
        app.stopExecution();
        const waiting = new Goroutines(app.memory, object).resumptionAddresses([]);
        address = instructions.find(
          ({ end, length }) => length < 5 && waiting.includes(end + object.bias),
        )?.address;
        return address !== undefined || !app.continueExecution();
      });
      const covering = insertion(
        { target, place: { kind: "before-instruction", address: address! } },
        build.nothing(),
      );
      assert.throws(() => engine.add([covering], true), /goroutine has been preempted .* in main.mix/);
      assert.ok(subject.isPristine());

      app.continueExecution();
      const { read } = subject.count(spotsIn([target], "entry"));
      subject.until(() => read()[0]! > 3);
      process.kill(app.getPid(), "SIGUSR1");
      assert.is(subject.finish(), "unharmed\n");
    });
  });
}

test.run();
