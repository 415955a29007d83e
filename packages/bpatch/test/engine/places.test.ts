// Counters at every kind of place, in awkward and in compiled code, against callgrind.
import fc from "fast-check";
import { instructionCounts, output } from "test-support";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { checkCounts } from "./counts.js";
import { describe, fixture, type Spot, spotsIn, type Subject, withSubject } from "./support.js";

const ROUNDS = 12;
const BUILDS = { "-O2": ["-O2"], "-O0, not PIE": ["-O0", "-no-pie", "-fno-pie"] };
const shapes = (flags = BUILDS["-O2"]) => fixture(["shapes.c", "shapes.S"], flags);

/** callgrind does not see the start-up code that lies outside any sized symbol. */
const ownTargets = (subject: Subject) =>
  subject
    .targets()
    .filter(
      ({ object, parsed }) =>
        object.symtab.symbolsAt(parsed.address).some(({ size }) => size > 0) && parsed.name !== "_start",
    );

/** `pickPassing` chooses places whose counters come before the others, and go again. */
function countAll(
  program: string,
  pick: (spots: Spot[]) => Spot[] = (spots) => spots,
  allowsTraps = true,
  pickPassing: (spots: Spot[]) => Spot[] = () => [],
) {
  return withSubject(program, (subject) => {
    subject.app.allowTraps(allowsTraps);
    const spots = pick(spotsIn(ownTargets(subject)));
    const passing = subject.count(pickPassing(spotsIn(ownTargets(subject))));
    const { read, reasons } = subject.count(spots);
    subject.engine.remove(passing.insertions);
    const printed = subject.finish();
    const counts = read();
    return {
      spots,
      counts,
      reasons,
      printed,
      byName: new Map(spots.map((spot, row) => [describe(spot), counts[row]])),
    };
  });
}

for (const [name, flags] of Object.entries(BUILDS)) {
  test(`${name}: all places at once agree with callgrind, and with each other`, () => {
    const program = shapes(flags);
    const { spots, counts, reasons, printed } = countAll(program);
    assert.equal(reasons, []);
    assert.is(printed, output(program));

    checkCounts(spots, counts, instructionCounts(program));
  });

  test(`${name}: any choice of places gives the same counts, with or without traps`, () => {
    const program = shapes(flags);
    const all = countAll(program);
    const density = fc.constantFrom(0.01, 0.03, 0.1, 0.3);
    const property = fc.property(
      fc.infiniteStream(fc.noBias(fc.nat(9999))),
      density,
      fc.boolean(),
      (random, share, allowsTraps) => {
        const pick = (spots: Spot[]) => spots.filter(() => random.next().value < share * 10_000);
        const some = countAll(program, pick, allowsTraps, pick);
        assert.is(some.printed, all.printed);
        assert.equal(
          some.reasons.filter((reason) => allowsTraps || !reason.includes("traps are not allowed")),
          [],
        );
        for (const [spot, count] of some.byName)
          if (count !== null) assert.is(count, all.byName.get(spot), spot);
      },
    );
    fc.assert(property, { seed: 4, numRuns: Number(process.env.RUNS ?? 20), endOnFailure: true });
  });
}

test("entries count calls, however small the function and whatever lands in its first bytes", () => {
  const { byName, printed } = countAll(shapes(), (spots) =>
    spots.filter(({ place }) => place.kind === "entry"),
  );
  assert.is(printed, output(shapes()));
  const once = [
    "one_byte",
    "loop_in_first_bytes",
    "table_into_first_bytes",
    "entered_from_outside",
    "unbounded_jump",
    "starts_with_vex",
    "starts_with_call",
    "marker_then_call",
  ];
  const extra: Record<string, number> = {
    loop_in_first_bytes: ROUNDS / 2,
    two_bytes: 2,
    three_bytes: 4,
    loop_at_entry: 1,
  };
  for (const name of new Set([...once, ...Object.keys(extra)]))
    assert.is(byName.get(`${name} entry`), ROUNDS + (extra[name] ?? 0), name);
});

test("a branch marker stays first", () => {
  withSubject(shapes(), (subject) => {
    const functions = ["starts_with_marker", "marker_then_call"].map((name) => subject.fn(name));
    subject.count(spotsIn(functions.map(({ target }) => target)));
    assert.not(subject.isPristine());
    for (const { address } of functions)
      assert.is(Buffer.from(subject.app.memory.read(address, 4)).toString("hex"), "f30f1efa");
  });
});

test("a snippet in a shared tail runs only for the function that it was put in", () => {
  for (const name of ["shares_tail_first", "shares_tail_second"]) {
    const { counts } = countAll(shapes(), (spots) =>
      spots.filter(({ target, place }) => target.parsed.name === name && place.kind === "exit"),
    );
    assert.equal(counts, [ROUNDS], name);
  }
});

test("a conditional tail call is an exit only when it is taken", () => {
  const { counts } = countAll(shapes(), (spots) =>
    spots.filter(
      ({ target, place }) => target.parsed.name === "conditional_tail_call" && place.kind === "exit",
    ),
  );
  assert.equal(counts, [ROUNDS / 2, ROUNDS / 2]);
});

test("a trap is the last resort: it is reported, and refused where traps are not allowed", () => {
  withSubject(shapes(), (subject) => {
    const [tiny, roomy] = ["one_byte", "starts_with_vex"].map(
      (name) => subject.fn(name).findPoint("entry")[0],
    );
    assert.equal([tiny.usesTrap_NP(), roomy.usesTrap_NP()], [true, false]);
    subject.app.allowTraps(false);
    const spot = { target: tiny.getFunction().target, place: { kind: "entry" } } as const;
    assert.match(subject.count([spot]).reasons[0], /one_byte.*traps are not allowed/);
    assert.ok(subject.isPristine());
    subject.app.allowTraps(true);
    subject.count([spot]);
    assert.equal([tiny.usesTrap_NP(), subject.engine.tactics()], [true, { trap: 1 }]);
  });
});

test("a function with no bytes to spare borrows some of a neighbour's, and gives them back", () => {
  withSubject(shapes(), (subject) => {
    subject.app.allowTraps(false);
    const tiny = ["two_bytes", "three_bytes", "four_bytes"].map((name) => subject.fn(name).target);
    const passing = subject.count(spotsIn(tiny, "entry"));
    assert.equal(passing.reasons, []);
    assert.ok(subject.engine.tactics().neighbour);
    subject.engine.remove(passing.insertions);
    assert.ok(subject.isPristine());

    const { read } = subject.count(spotsIn(tiny, "entry"));
    subject.app.setMutationsActive(false);
    assert.ok(subject.isPristine());
    subject.app.setMutationsActive(true);
    subject.engine.remove(subject.count(spotsIn(ownTargets(subject), "block")).insertions);
    assert.is(subject.finish(), output(shapes()));
    assert.equal(read().slice(0, 2), [ROUNDS + 2, ROUNDS + 4]);
  });
});

test("removing every snippet, in any order, restores every byte", () => {
  withSubject(shapes(), (subject) => {
    const { insertions } = subject.count(spotsIn(ownTargets(subject)));
    for (const remainder of [2, 0, 1]) {
      assert.not(subject.isPristine());
      subject.engine.remove(insertions.filter((_, row) => row % 3 === remainder));
    }
    assert.ok(subject.isPristine());
    assert.is(subject.finish(), output(shapes()));
  });
});

test("every function can be relocated, with no trap", () => {
  withSubject(shapes(), (subject) => {
    assert.equal(
      subject.engine.add(
        subject.targets().map((target) => ({ kind: "relocate", target })),
        true,
      ),
      [],
    );
    const { copy = 0, trap } = subject.engine.tactics();
    assert.ok(copy > 25);
    assert.is(trap, undefined);
    assert.is(subject.finish(), output(shapes()));
  });
});

test.run();
