import fc from "fast-check";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { RegisterSet } from "@bpatch/instruction";

const lists = fc.uniqueArray(fc.oneof(fc.nat(127), fc.constantFrom(0, 31, 32, 63, 127)));
const sorted = (list: number[]) => [...new Set(list)].sort((a, b) => a - b);

test("behaves as a set of numbers", () => {
  const property = fc.property(lists, lists, (first, second) => {
    const [a, b] = [RegisterSet.from(first), RegisterSet.from(second)];
    const common = first.filter((each) => second.includes(each));
    assert.equal([...a.union(b)], sorted([...first, ...second]));
    assert.equal([...a.intersection(b)], sorted(common));
    assert.equal([...a.difference(b)], sorted(first.filter((each) => !second.includes(each))));
    assert.is(a.intersects(b), common.length > 0);
    assert.is(a.includes(b), common.length === second.length);
    assert.is(a.equals(b), String(sorted(first)) === String(sorted(second)));
    assert.equal([a.size, a.isEmpty], [first.length, first.length === 0]);
    for (const each of second) assert.is(a.has(each), first.includes(each));
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});

test("refuses what is no register", () => {
  for (const number of [-1, 128, 1.5, NaN]) assert.throws(() => RegisterSet.of(number), /not a register/);
});

test.run();
