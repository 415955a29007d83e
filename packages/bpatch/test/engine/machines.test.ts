// Counters at every kind of place in other machines' code, against qemu-user's own trace. It cannot trace a process,
// so the patches are made in a file.
import { readFileSync, truncateSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { build, type Patch } from "@bpatch/codegen";
import { arrayOf, builtin } from "@bpatch/symtab";
import fc from "fast-check";
import { emulatedInstructionCounts, scratchFolder, type Target, targets } from "test-support";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { BPatch } from "../../src/index.js";
import { checkCounts } from "./counts.js";
import { describe, fixture, insertion, type Spot, spotsIn } from "./support.js";

/** These run before the counters are in their file, or after. */
const UNCOUNTED = /^(main|call_weak_fn|_.*)$/;
const folder = scratchFolder();

function countIn(machine: Target, program: string, pick = (spots: Spot[]) => spots) {
  const [copy, file] = [join(folder, "copy"), join(folder, "counters")];
  const bpatch = new BPatch();
  try {
    const app = bpatch.openBinary(program);
    const [object] = app.memory.objects();
    const own = object.code
      .functions()
      .filter(
        ({ name, address }) =>
          !UNCOUNTED.test(name) && object.symtab.symbolsAt(address).some(({ size }) => size > 0),
      );
    const spots = pick(spotsIn(own.map((parsed) => ({ object, parsed }))));
    const [counters] = object.symtab.findSymbols("counters");
    const one = build.constant(1, builtin.int);
    const insertions = spots.map((spot, row) => {
      const counter = build.variable(Number(counters.address) + object.bias + 8 * row, builtin.longLong);
      return insertion(spot, build.atomicAdd(counter, one));
    });
    const refusals = app.engine.add(insertions, false);
    app.writeFile(copy);
    writeFileSync(file, "");
    truncateSync(file, counters.size);
    // The emulator cannot find the program headers of a file with a large gap in it, but the loader can.
    const loader = machine.library(basename(object.symtab.interpreter!));
    const { status, signal, stdout } = machine.run(loader, [copy, file]);
    assert.equal([status, signal], [0, null]);
    const bytes = readFileSync(file);
    const counts = insertions.map((each, row) =>
      refusals.some(({ mutation }) => mutation === each) ? null : Number(bytes.readBigUInt64LE(8 * row)),
    );
    const byName = new Map(spots.map((spot, row) => [describe(spot), counts[row]]));
    const reasons = [...new Set(refusals.map(({ error }) => error.message))];
    return { spots, counts, byName, reasons, printed: stdout, patches: app.engine.patchesOf(object), bpatch };
  } catch (error) {
    bpatch.dispose();
    throw error;
  }
}

/** The emulator lets a store succeed whatever has come since its load, so the code is looked at. Gives their number. */
function checkAtomicSequences(patches: readonly Patch[]): number {
  let count = 0;
  for (const patch of patches) {
    let isReserved = false;
    for (let pc = patch.start; pc < patch.end;) {
      const { exclusive, end } = patch.isa.decode(patch.data.code, pc - patch.start, pc);
      if (patch.describe(pc).inProbe) assert.not(isReserved, "a probe runs under a reservation");
      else if (exclusive !== null) count += Number((isReserved = exclusive === "load"));
      pc = end;
    }
  }
  return count;
}

const BUILDS = { "-O2": ["-O2"], "-O0, not PIE": ["-O0", "-no-pie", "-fno-pie"] };

/** The processor checks each indirect branch in such a file. The C library's start-up code has no landing pads. */
const GUARDED = ["-O2", "-mbranch-protection=standard", "-nostartfiles", "-Wl,-z,force-bti"];
const MACHINES = [
  { machine: targets.i386, sequences: 0, builds: BUILDS },
  {
    machine: targets.aarch64,
    sequences: 2,
    builds: { "-O2, BTI and PAC": GUARDED, "-O0, not PIE": BUILDS["-O0, not PIE"] },
  },
  { machine: targets.ppc64, sequences: 2, builds: { "-O2": BUILDS["-O2"] } },
  {
    machine: targets.ppc64.withProcessor("power10"),
    sequences: 2,
    builds: { "Power10, not PIE": [...BUILDS["-O0, not PIE"], "-mcpu=power10"] },
  },
];

/** The refusals that the fixtures ask for. */
const isExpected = (reason: string) =>
  /^cannot instrument (atomic_.* inside an atomic sequence|shares_thunk_call .* other code also enters)/.test(
    reason,
  );

for (const { machine, sequences, builds } of MACHINES) {
  for (const [name, flags] of Object.entries(builds)) {
    test(`${machine.name} ${name}: all places agree with the emulator's trace, and any choice of them counts the same`, () => {
      const sources = ["machines/main.c", `machines/${machine.name}.S`];
      const program = fixture(sources, flags, { target: machine });
      const all = countIn(machine, program);
      assert.equal(
        all.reasons.filter((reason) => !isExpected(reason)),
        [],
      );
      assert.ok(all.spots.every(({ place }, row) => place.kind !== "block" || all.counts[row] !== null));
      assert.is(all.printed, machine.run(program).stdout);
      checkCounts(all.spots, all.counts, emulatedInstructionCounts(machine, program));
      if (sequences > 0) assert.is(checkAtomicSequences(all.patches), sequences);
      all.bpatch.dispose();

      const random = fc.infiniteStream(fc.noBias(fc.nat(99)));
      const property = fc.property(random, fc.constantFrom(1, 3, 10, 30), (numbers, percentage) => {
        const some = countIn(machine, program, (spots) =>
          spots.filter(() => numbers.next().value < percentage),
        );
        some.bpatch.dispose();
        assert.is(some.printed, all.printed);
        assert.equal(
          some.reasons.filter((reason) => !reason.includes("traps are not allowed") && !isExpected(reason)),
          [],
        );
        for (const [spot, count] of some.byName)
          if (count !== null) assert.is(count, all.byName.get(spot), spot);
      });
      fc.assert(property, {
        seed: 4,
        numRuns: Number(process.env.RUNS ?? 4),
        endOnFailure: true,
        includeErrorInReport: true,
      });
    });
  }
}

const SPANS = [
  { machine: targets.aarch64, start: 0x40_0000, reach: 2 ** 27 },
  { machine: targets.ppc64, start: 0x1000_0000, reach: 2 ** 25 },
];

for (const { machine, start, reach } of SPANS) {
  test(`${machine.name}: a copy calls and jumps beyond the direct range, and what no jump leaves is refused`, () => {
    const flags = [
      "-O2",
      "-no-pie",
      "-fno-pie",
      `-Wl,--section-start=.distant=${(start + reach - 0x1000).toString(16)}`,
    ];
    const program = fixture("machines/distant.c", flags, { target: machine });
    const { spots, counts, reasons, printed, bpatch } = countIn(machine, program);
    assert.is(printed, machine.run(program).stdout);
    assert.equal(reasons, [
      "cannot instrument ordinary in distant: no memory is free within a jump's reach of distant",
    ]);
    const countsOf = (kind: string) =>
      counts.filter((count, row) => count !== null && spots[row].place.kind === kind).sort();
    assert.equal(["entry", "exit", "after-call"].map(countsOf), [[12], [4, 8], [8, 8, 8]]);
    bpatch.dispose();
  });
}

test("aarch64: no probe's frame goes over a return address that Go has stored below the stack pointer", () => {
  const machine = targets.aarch64;
  const program = fixture("machines/frame.go", [], { target: machine });
  const copy = join(folder, "copy");
  const bpatch = new BPatch();
  const app = bpatch.openBinary(program);
  const [{ target }] = app.getImage().findFunction("main.roomy");
  const words = 40;
  const array = build.local(arrayOf(builtin.long, words));
  const filling = build.sequence(
    Array.from({ length: words }, (_, row) =>
      build.assign(build.index(array, build.constant(row, builtin.int)), build.constant(0, builtin.long)),
    ),
  );
  const spots = spotsIn([target], "before-instruction");
  const refusals = app.engine.add(
    spots.map((spot) => insertion(spot, filling)),
    false,
  );
  const reasons = refusals
    .map(({ error }) => error.message)
    .filter((reason) => !reason.includes("may fault"));
  app.writeFile(copy);
  bpatch.dispose();
  assert.equal(machine.run(copy), machine.run(program));
  assert.is(reasons.length, 1);
  assert.match(reasons[0], /a goroutine can spare 240$/);
});

test.run();
