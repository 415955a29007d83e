// What probes do to a program whose every register holds something.
import { RegisterSet } from "@bpatch/instruction";
import { arrayOf, builtin } from "@bpatch/symtab";
import { hex, targets } from "test-support";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { build, frameAt } from "../../src/index.js";
import { Bench, benches } from "./bench.js";

const { int, long, longLong, double, unsignedLong, unsignedChar, unsignedShort } = builtin;
const { arithmetic, assign, atomicAdd, call, cast, comparison, sequence } = build;
const number = (value, type = int) => build.constant(value, type);

/** Snippets, each with what it leaves in the first cell. */
function samples(bench: Bench) {
  const [first, second] = [bench.cell(0), bench.cell(1)];
  const [i, big] = [build.local(int), build.local(arrayOf(unsignedChar, 70_000))];
  const last = build.index(big, number(69_999));
  const sum = (count) =>
    count === 0 ? second : arithmetic("+", arithmetic("+", second, number(count)), sum(count - 1));
  const mmap = [0, 4096, 3, 0x22, -1, 0].map((each) => number(each, long));
  const wreck = call(bench.callee("wreck"), [], int);
  return {
    "a counter": [atomicAdd(first, number(1)), 1n],
    "a counter with a large step": [atomicAdd(bench.cell(0, long), number(0x12345678)), 0x12345678n],
    "a counter that goes down": [atomicAdd(first, number(-2)), 2n ** 64n - 2n],
    "a store": [assign(first, number(5)), 5n],
    "a sum in place": [assign(first, arithmetic("+", first, number(6))), 6n],
    "a division": [
      assign(
        first,
        arithmetic("/", number(2n ** 40n, longLong), arithmetic("+", second, number(2n ** 33n, longLong))),
      ),
      128n,
    ],
    "more temps than registers": [assign(first, sum(40)), 820n],
    "a loop": [
      sequence([
        assign(i, number(0)),
        build.whileLoop(
          comparison("<", i, number(5)),
          sequence([atomicAdd(first, i), assign(i, arithmetic("+", i, number(1)))]),
        ),
      ]),
      10n,
    ],
    "a large frame": [
      sequence([assign(last, number(9)), assign(i, wreck), assign(first, arithmetic("+", last, i))]),
      16n,
    ],
    "rounding to nearest": [
      assign(bench.cell(0, double), arithmetic("/", number(1, double), arithmetic("+", second, number(3)))),
      0x3fd5555555555555n,
    ],
    "a float cut to an integer": [
      assign(first, arithmetic("+", bench.cell(1, double), number(2.75, double))),
      2n,
    ],
    "a call": [assign(first, call(bench.callee("twice"), [number(21, long)], long)), 42n],
    "a call with floats": [assign(first, call(bench.callee("halve"), [number(8, double)], double)), 4n],
    "a call that changes all it may": [assign(first, arithmetic("+", wreck, wreck)), 14n],
    "a system call with six arguments": [
      sequence([
        cast(builtin.void, wreck),
        assign(first, arithmetic("&", build.systemCall("mmap", mmap), number(4095))),
      ]),
      0n,
    ],
    "the clock": [assign(first, comparison("!=", build.ticks(), number(0))), 1n],
    "its own address": [assign(first, comparison("!=", build.actualAddress(), number(0))), 1n],
    "the thread pointer": [assign(first, comparison("!=", build.threadPointer(), number(0))), 1n],
  };
}

function checkSamples(bench: Bench) {
  const all = Object.entries(samples(bench));
  for (const [, [snippet]] of all) bench.probe([snippet]);
  bench.run("state").forEach(([before, after, cells, differences], at) => {
    const [name, [, expected]] = all[at];
    const outcome = { name, registers: bench.words(after), differences, cell: bench.words(cells, 8)[0] };
    assert.equal(outcome, { name, registers: bench.words(before), differences: "", cell: expected });
  });
}

const generalOf = ({ isa: { registers } }: Bench) =>
  [...registers.general].map((register) => ({ register, dwarf: registers.describe(register).dwarf }));

for (const { name, open, models } of benches) {
  for (const placing of ["near", "far", "moved"]) {
    test(`${name}: probes in ${placing} code do their work and leave no trace`, () =>
      checkSamples(open({ placing })));
  }

  for (const model of models) {
    test(`${name}: nor do they on ${model.cpu}, knowing of ${model.features.join() || "nothing"}`, () =>
      checkSamples(open(model)));
  }

  test(`${name}: nor do they with frames that are linked`, () => {
    checkSamples(open({ placing: "moved", switches: { stackFrames: true } }));
  });

  test(`${name}: whichever registers are dead, the others are kept`, () => {
    const bench = open({ placing: "moved" });
    const { registers } = bench.isa;
    const all = Object.values(samples(bench));
    const mortal = generalOf(bench).filter(({ register }) => !bench.fixed.has(register));
    const deaths = all.flatMap(([snippet], at) =>
      [2, 3, 7].map((step) => {
        const dead = mortal.filter((_, index) => (index + at) % step === 0);
        bench.probe([snippet], {
          live: registers.all.difference(RegisterSet.from(dead.map(({ register }) => register))),
        });
        return dead.map(({ dwarf }) => dwarf);
      }),
    );
    bench.run("state").forEach(([before, after, cells, differences], at) => {
      const living = (field) => bench.words(field).filter((_, dwarf) => !deaths[at].includes(dwarf));
      assert.equal(
        [living(after), differences, bench.words(cells, 8)[0]],
        [living(before), "", all[Math.floor(at / 3)][1]],
      );
    });
  });

  test(`${name}: a snippet reads and changes each register, around a call too`, () => {
    const bench = open();
    const general = generalOf(bench).filter(({ register }) => !bench.fixed.has(register));
    for (const { dwarf } of general) {
      const register = build.register(dwarf, unsignedLong);
      const wreck = call(bench.callee("wreck"), [], int);
      bench.probe([assign(bench.cell(0), register), assign(register, arithmetic("^", wreck, register))]);
      bench.probe([assign(bench.cell(0), register), assign(register, arithmetic("^", number(7), register))]);
    }
    bench.run("state").forEach(([before, after, cells, differences], at) => {
      const { dwarf } = general[at >> 1];
      const expected = bench.words(before);
      assert.is(bench.words(cells, 8)[0], expected[dwarf]);
      expected[dwarf] ^= 7n;
      assert.equal([bench.words(after), differences], [expected, ""]);
    });
  });

  test(`${name}: so it does the flags, and sees the program's own after a comparison`, () => {
    const bench = open();
    const { specials } = bench.facts;
    for (const { dwarf, bit } of specials) {
      const register = build.register(dwarf, unsignedLong);
      const flip = arithmetic(
        "<<",
        comparison("==", call(bench.callee("wreck"), [], int), number(7)),
        number(bit),
      );
      bench.probe([
        assign(bench.cell(0), register),
        assign(register, arithmetic("^", flip, register)),
        assign(bench.cell(1), register),
      ]);
    }
    const outcomes = bench.run("state").map(([before, after, cells, differences]) => {
      const [old, changed] = bench.words(cells, 8);
      return [after === before, old ^ changed, differences];
    });
    assert.equal(
      outcomes,
      specials.map(({ bit, byte }) => [true, 1n << BigInt(bit), `${byte},`]),
    );
  });

  test(`${name}: a jump hands over all the arguments, as the snippet has left them`, () => {
    for (const placing of ["near", "far", "moved"]) {
      const bench = open({ placing });
      const change = assign(build.parameter(10), call(bench.callee("twice"), [build.parameter(0)], long));
      bench.probe([sequence([change, build.jump(bench.callee("weigh"))])], { position: "entry" });
      assert.equal(bench.run("call"), [["551", "551"]]);
    }
  });

  test(`${name}: a branch gets over more code than a short one could`, () => {
    const bench = open();
    const filler = new Array(bench.facts.longBranchStores).fill(
      assign(bench.cell(1), number(0x123456789abcdefn, longLong)),
    );
    const test = comparison("<", bench.cell(0), number(2));
    bench.probe([build.whileLoop(test, sequence([...filler, atomicAdd(bench.cell(0), number(1))]))]);
    const [[before, after, cells, differences]] = bench.run("state");
    assert.equal([after, differences, bench.words(cells, 8)[0]], [before, "", 2n]);
  });

  test(`${name}: either half of a vector register is read and changed alone`, () => {
    const bench = open({ features: ["asimd"] });
    const halves = build.register(bench.facts.vector.dwarf, arrayOf(longLong, 2));
    const half = (at) => build.index(halves, number(at));
    const copy = (to) => [0, 1].map((at) => assign(bench.cell(to + at), half(at)));
    for (const at of [0, 1])
      bench.probe([...copy(0), assign(half(at), build.complement(half(at))), ...copy(2)]);
    const changedBytes = bench.run("state").map(([, , cells, differences], at) => {
      const words = bench.words(cells, 8);
      assert.equal([words[2 + at] ^ words[at], words[3 - at]], [2n ** 64n - 1n, words[1 - at]]);
      assert.is.not(words[0], words[1]);
      return differences
        .split(",")
        .map(Number)
        .filter(
          (offset) => offset >= bench.facts.vector.halves[at] && offset < bench.facts.vector.halves[at] + 8,
        ).length;
    });
    assert.equal(changedBytes, [8, 8]);
  });

  test(`${name}: atomic operations lose nothing among threads, nor touch their neighbours`, () => {
    for (const features of [undefined, []]) {
      const bench = open({ features });
      const seen = build.local(longLong);
      const swap = build.compareAndSwap(bench.cell(5), seen, arithmetic("+", seen, number(1)));
      bench.probe([atomicAdd(bench.cell(0), number(1))]);
      bench.probe([
        atomicAdd(bench.cell(0), number(-1)),
        atomicAdd(bench.cell(1, int), number(1)),
        atomicAdd(bench.cell(2, unsignedShort), number(1)),
        atomicAdd(bench.cell(3, unsignedChar), number(1)),
        atomicAdd(bench.cell(7), arithmetic("&", atomicAdd(bench.cell(4), number(1)), number(1))),
        build.whileLoop(comparison("!=", assign(seen, bench.cell(5)), swap), build.nothing()),
      ]);
      const [start, runs] = [0xffffff00n, 80_000n];
      const wrapped = (bits) => start - BigInt.asUintN(bits, start) + BigInt.asUintN(bits, start + runs);
      const [counted, mixed] = bench.run("threads").map(([cells]) => bench.words(cells, 8));
      assert.is(counted[0], start + runs);
      assert.equal(mixed, [
        start - runs,
        wrapped(32),
        wrapped(16),
        wrapped(8),
        start + runs,
        start + runs,
        start,
        start + runs / 2n,
      ]);
    }
  });

  test(`${name}: at each instruction of a probe, its rows give back the program's registers`, () => {
    const bench = open({ placing: "moved" });
    const { isa, buffer } = bench;
    const stack = isa.registers.describe(isa.registers.stackPointer).dwarf;
    const all = samples(bench);
    const chosen = [
      "a counter",
      "a store",
      "rounding to nearest",
      "a call",
      "a system call with six arguments",
    ];
    const spans = chosen.map((each) => [bench.probe([all[each][0]]), buffer.offset]);
    const { code } = bench;
    const stops = spans.flatMap(([start, end]) => {
      const offsets = [];
      for (let at = start; at < end; at += isa.decode(code, at, at).length) offsets.push([start, at, stack]);
      return offsets;
    });
    const lines = bench.run("interrupt", stops);
    const original = bench.words(lines[0][0]);
    assert.ok(lines.filter(([registers]) => registers).length > stops.length / 2);
    lines.forEach(([registers, below], at) => {
      if (!registers) return;
      const recovered = bench.words(registers);
      const frame = frameAt(buffer.frameRows, stops[at][1]);
      if (frame) recovered[stack] = recovered[frame.base] + BigInt(frame.distance);
      for (const { register, offset } of frame?.saved ?? []) {
        if (register < recovered.length)
          recovered[register] = bench.words(below.slice(2 * offset).slice(0, 2 * isa.addressSize))[0];
      }
      assert.equal({ at: stops[at], recovered }, { at: stops[at], recovered: original });
    });
  });
}

test("aarch64: in Go's code, floats and system calls take little stack even with SVE", () => {
  const bench = new Bench(targets.aarch64);
  const sum = assign(
    bench.cell(0, double),
    arithmetic("+", bench.cell(1, double), build.systemCall("getpid", [])),
  );
  bench.probe([sum], { convention: "go" });
  assert.ok(bench.buffer.frameRows.every(({ frame }) => (frame?.distance ?? 0) < 256));
  assert.ok(bench.buffer.frameRows.length > 0);
});

test("aarch64: a jump in place of a return that checks a signature checks it too", () => {
  for (const [sign, exit] of [
    ["3f 23 03 d5", "ff 0b 5f d6"],
    ["7f 23 03 d5", "ff 0f 5f d6"],
  ]) {
    const bench = new Bench(targets.aarch64);
    bench.buffer.bytes(hex(sign));
    bench.probe([build.jump(bench.callee("weigh"))], {
      position: "exit",
      instruction: bench.isa.decode(hex(exit), 0, 0),
    });
    assert.equal(bench.run("call"), [["650", "650"]]);
  }
});

for (const { name, open } of benches.filter((each) => each.name !== "i386")) {
  test(`${name}: an atomic operation that would fault for its alignment is refused`, () => {
    const bench = open();
    for (const type of [longLong, int]) {
      assert.throws(
        () => bench.probe([atomicAdd(bench.variable("cells", type, 2), number(1))]),
        /bytes to be aligned/,
      );
    }
    assert.is(bench.buffer.offset, 0);
  });
}

test.run();
