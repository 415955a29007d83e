// Patches that come and go under running threads and signal handlers, and under a second mutator.
import { build, type Place } from "@bpatch/codegen";
import fc from "fast-check";
import { test } from "uvu";
import * as assert from "uvu/assert";
import type { Insertion } from "../../src/engine/index.js";
import { fixture, insertion, spotsIn, type Subject, withSubject } from "./support.js";

const busy = (level = "-O2") => fixture("busy.c", [level, "-pthread"]);
const read = (subject: Subject, name: string) => {
  const [object] = subject.app.memory.objects();
  const address = Number(object.symtab.findSymbols(name)[0].address) + object.bias;
  return Buffer.from(subject.app.memory.read(address, 4)).readInt32LE();
};
const write = (subject: Subject, name: string, value: number) =>
  subject.variable(name).writeValue(Uint8Array.of(value, 0, 0, 0));
const generatedBytes = ({ app }: Subject) =>
  app.memory
    .mappings()
    .filter((each) => each.isAnonymous && each.isExecutable)
    .reduce((sum, { start, end }) => sum + end - start, 0);

function running(work: (subject: Subject) => void) {
  withSubject(busy(), (subject) => {
    subject.app.continueExecution();
    subject.until(() => read(subject, "rounds") > 0);
    work(subject);
    write(subject, "stop", 1);
    assert.is(subject.finish(), "unharmed\n");
  });
}

function progress(subject: Subject, rounds = 3) {
  const before = read(subject, "rounds");
  subject.until(() => read(subject, "rounds") > before + rounds);
}

for (const level of ["-O2", "-O0"])
  test(`${level}: threads and signal frames are moved through any series of changes, and no count is lost`, () => {
    withSubject(busy(level), (subject) => {
      const { engine } = subject;
      subject.app.allowTraps(level === "-O2");
      const targets = ["work", "twist", "worker", "rest"].map((name) => subject.fn(name).target);
      const lasting = subject.count(spotsIn([targets[0]], "entry", "exit"));
      subject.app.continueExecution();
      subject.until(() => read(subject, "rounds") > 0);

      const tick = build.call(subject.fn("tick").callee, []);
      const all = spotsIn(targets).map((spot) => insertion(spot, tick));
      const sizeBefore = generatedBytes(subject);
      const choices = fc.sample(fc.oneof(fc.subarray(all, { maxLength: 4 }), fc.subarray(all)), {
        seed: 5,
        numRuns: Number(process.env.RUNS ?? 60),
      });
      for (const wanted of choices) {
        assert.equal(engine.add(wanted, false), []);
        engine.remove(all.filter((each) => !wanted.includes(each)));
      }
      engine.remove(all);
      assert.ok(generatedBytes(subject) <= sizeBefore + (2 << 20), "code is reused");
      let rounds = 0;
      subject.bpatch.registerExitCallback(() => (rounds = read(subject, "rounds")));
      write(subject, "stop", 1);
      assert.is(subject.finish(), "unharmed\n");

      const [entries, ...exits] = lasting.read();
      assert.is(entries, rounds + 1);
      assert.is(
        exits.reduce((sum, count) => sum! + count!),
        entries,
      );
    });
  });

test("a thread that is inside a deleted snippet comes back to the right place, and its code is not reused", () => {
  running((subject) => {
    const { engine } = subject;
    const { target } = subject.fn("work");
    const hold = build.call(subject.fn("hold").callee, []);
    const holding = spotsIn([target], "before-call").map((spot) => insertion(spot, hold));
    write(subject, "holds", 1);
    engine.add(holding, true);
    subject.until(() => read(subject, "is_held") === 4);
    engine.remove(holding);
    assert.ok(subject.isPristine());

    engine.remove(subject.count(spotsIn([target], "block")).insertions);
    const { read: counts, insertions } = subject.count(spotsIn([target]));
    assert.not(counts().some(Boolean));
    write(subject, "holds", 0);
    progress(subject);
    assert.is(read(subject, "is_held"), 4);
    assert.ok(counts().some(Boolean));
    engine.remove(insertions);
  });
});

test("a signal frame and a sleeping thread follow a patch as it comes, changes and goes", () => {
  withSubject(fixture("held.c", ["-O2"]), (subject) => {
    const { app, engine } = subject;
    app.continueExecution();
    let wait = 0;
    for (const name of ["loads", "sleeps"]) {
      const spots = (...kinds: Place["kind"][]) => spotsIn([subject.fn(name).target], ...kinds);
      let [first, second] = [[], []] as Insertion[][];
      const changes = [
        () => (first = subject.count(spots("entry")).insertions),
        () => (second = subject.count(spots()).insertions),
        () => engine.remove([...first, ...second]),
      ];
      for (const change of changes) {
        wait++;
        subject.until(() => read(subject, "waits") >= wait);
        app.stopExecution();
        change();
        // Whatever code has been freed is put to another use.
        engine.remove(subject.count(spotsIn([subject.fn("main").target], "entry")).insertions);
        write(subject, "released", wait);
        app.continueExecution();
      }
    }
    assert.ok(subject.isPristine());
    assert.is(subject.finish(), "4096 ".repeat(6));
  });
});

test("turning mutations off restores the code, and turning them on brings the snippets back", () => {
  running((subject) => {
    const { read: counts } = subject.count(spotsIn([subject.fn("work").target], "block"));
    progress(subject);
    subject.app.setMutationsActive(false);
    assert.ok(subject.isPristine());
    progress(subject, 200);
    const frozen = counts();
    progress(subject);
    assert.equal(counts(), frozen);
    subject.app.setMutationsActive(true);
    subject.until(() => counts().some((count, row) => count! > frozen[row]!));
  });
});

test("a direct call goes straight to the copy, and gives way to its own function's doors, whoever made them", () => {
  for (const changesHands of [false, true]) {
    running((subject) => {
      const calls = () =>
        subject
          .fn("work")
          .parsed.graph.calls.map(({ address }) => address + subject.app.memory.objects()[0].bias);
      const destinations = () =>
        calls().map(
          (address) =>
            subject.fn("work").parsed.codeObject.isa.decode(subject.app.memory.read(address, 5), 0, address)
              .target,
        );
      const entries = subject.count(spotsIn([subject.fn("twist").target], "entry"));
      assert.ok(
        destinations().every((address) => subject.engine.locate(address!)?.target.parsed.name === "twist"),
      );
      if (changesHands) subject.reattach();

      const inCaller = subject.count(spotsIn([subject.fn("work").target], "before-call", "after-call"));
      assert.equal(inCaller.reasons, []);
      progress(subject);
      subject.engine.remove(inCaller.insertions);
      const exits = subject.count(spotsIn([subject.fn("twist").target], "exit"));
      const [before] = entries.read();
      subject.until(() => entries.read()[0]! > before! && exits.read()[0]! > 0);
      subject.engine.remove([...exits.insertions, ...entries.insertions]);
      assert.ok(destinations().every((address) => address === subject.fn("twist").address));
      assert.is(subject.isPristine(), !changesHands);
    });
  }
});

test("an atomic set with one refusal changes nothing, and otherwise the rest goes in", () => {
  running((subject) => {
    const { engine } = subject;
    const { target } = subject.fn("work");
    const good = spotsIn([target, subject.fn("twist").target], "block").map((spot) =>
      insertion(spot, build.call(subject.fn("tick").callee, [])),
    );
    const bad = insertion(
      { target, place: { kind: "exit", address: target.parsed.address } },
      build.nothing(),
    );
    const [refusal, ...others] = engine.add([...good, bad], true);
    assert.is(refusal.mutation, bad);
    assert.match(refusal.error.message, /^cannot instrument work in busy: 0x\w+ is no exit$/);
    assert.equal([others, engine.mutationsOf(target), subject.isPristine()], [[], [], true]);

    assert.is(engine.add([...good, bad], false).length, 1);
    assert.ok(good.every((each) => engine.has(each)) && !engine.has(bad));
    subject.until(() => read(subject, "ticks") > 0);
  });
});

test("code that something else has changed is refused", () => {
  withSubject(busy(), (subject) => {
    const fn = subject.fn("twist");
    subject.app.memory.write(fn.address, Uint8Array.of(0xcc));
    assert.match(fn.whyNotInstrumentable()!, /something else has changed it/);
    assert.match(subject.count(spotsIn([fn.target], "entry")).reasons[0], /something else has changed it/);
  });
});

test("later mutators add to what earlier ones have left, and can put it back as it was", () => {
  for (const kinds of [["entry"], ["block", "after-call", "edge", "after-instruction"]] as const) {
    running((subject) => {
      const code = () => {
        const { start, end } = subject.fn("work").getAddressRange();
        return Buffer.from(subject.app.memory.read(Number(start), Number(end - start))).toString("hex");
      };
      const spots = (...wanted: Place["kind"][]) => spotsIn([subject.fn("work").target], ...wanted);
      const allAdvance = (...counters: { read(): (number | null)[] }[]) => {
        const before = counters.map((each) => each.read());
        progress(subject, 20);
        counters.forEach((each, which) =>
          each.read().forEach((count, row) => assert.ok(count! > before[which][row]! || count! < 10)),
        );
        for (const each of counters) assert.ok(each.read().some((count) => count! >= 10));
      };

      const first = subject.count(spots(...kinds));
      subject.reattach();
      const left = code();
      const second = subject.count(spots("entry", "exit", "before-call"));
      assert.equal(second.reasons, []);
      allAdvance(first, second);
      subject.engine.remove(second.insertions);
      assert.is(code(), left);
      allAdvance(first);

      const again = subject.count(spots("exit"));
      subject.reattach();
      const third = subject.count(spots("block"));
      assert.equal(third.reasons, []);
      allAdvance(first, again, third);
    });
  }
});

test.run();
