// Every operator and conversion, on every type and every pair of awkward values, against the cross compiler's.
import { builtin } from "@bpatch/symtab";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { build } from "../../src/index.js";
import { benches } from "./bench.js";

// These lists are in the order of those in fixtures/arithmetic.c.
const {
  signedChar,
  unsignedChar,
  short,
  unsignedShort,
  int,
  unsignedInt,
  longLong,
  unsignedLongLong,
  float,
  double,
} = builtin;
const types = [
  signedChar,
  unsignedChar,
  short,
  unsignedShort,
  int,
  unsignedInt,
  longLong,
  unsignedLongLong,
  float,
  double,
];
const operators = ["+", "-", "*", "/", "%", "&", "|", "^", "<<", ">>"] as const;
const relations = ["<", "<=", "==", "!=", ">=", ">"] as const;
// prettier-ignore
const integers = [
  0n, 1n, -1n, 2n, 7n, 31n, 33n, 63n, -128n, 255n, 4095n, 4097n, -32768n, 65535n, 0x123456n, 2n ** 31n - 1n, -(2n ** 31n),
  2n ** 32n, 0xff00ff00ff00n, 0x123456789abcdefn, -0x5a5a5a5a5bn, 0x20000020000001n, 2n ** 63n - 1n, -(2n ** 63n),
];
const floats = [0, -0, 1, -1, 0.5, -2.75, 0.1];

for (const { name, open } of benches) {
  test(`${name}: arithmetic gives what gcc's gives`, () => {
    const bench = open();
    const give = (type, value, ...details) =>
      bench.function(build.assign(bench.variable("result", type), value), ...details);
    types.forEach((type, number) => {
      const isFloat = type === float || type === double;
      const left = bench.variable("left", type);
      const constants = isFloat ? floats : number >= types.indexOf(int) ? integers : [];
      const rights = [
        bench.variable("right", type),
        ...constants.map((value) => build.constant(value, type)),
      ];
      rights.forEach((right, edge) => {
        operators.slice(0, isFloat ? 4 : undefined).forEach((operator, at) => {
          give(type, build.arithmetic(operator, left, right), number, at, edge - 1);
        });
        relations.forEach((relation, at) => {
          const test = build.comparison(relation, left, right);
          // Both senses of the branch.
          const negated = build.arithmetic("-", build.constant(1, int), build.not(test));
          for (const value of edge === 0 ? [test, negated] : [test])
            give(int, value, number, operators.length + at, edge - 1);
        });
      });
      types.forEach((to, at) =>
        give(to, build.cast(to, left), number, operators.length + relations.length + at, 0),
      );
    });
    assert.equal(
      bench
        .run("arithmetic")
        .slice(0, 10)
        .map((line) => line.join(" ")),
      [],
    );
  });
}

test.run();
