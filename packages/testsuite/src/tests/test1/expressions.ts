import {
  BPatch_and,
  BPatch_arithExpr,
  BPatch_constExpr,
  BPatch_divide,
  BPatch_eq,
  BPatch_ge,
  BPatch_gt,
  BPatch_le,
  BPatch_lt,
  BPatch_minus,
  BPatch_ne,
  BPatch_or,
  BPatch_plus,
  BPatch_seq,
  BPatch_times,
  BPatch_xor,
  type BPatch_binOp,
  type BPatch_relOp,
  type BPatch_snippet,
} from "bpatch";
import { assign, compare, sequence, when, type Mutatee, type Test } from "../../harness/index.js";
import { program } from "./program.js";

/** Makes an operand of the given C type. */
type Form = (value: bigint, type: string) => BPatch_snippet;

const constant: Form = (value, type) => new BPatch_constExpr(value, type);

const variableOf =
  (m: Mutatee): Form =>
  (value, type) => {
    const variable = m.app.malloc(type);
    variable.writeValue(value);
    return variable;
  };

const INT_MAX = 2n ** 31n - 1n;
const LLONG_MAX = 2n ** 63n - 1n;

export const test1_4: Test = {
  summary: "a sequence runs its assignments in order",
  program,
  run(t) {
    const m = t.start();
    const target = m.variable("assigned_twice");
    m.app.insertSnippet(sequence(assign(target, 42), assign(target, 43)), m.entry("evaluate"));
  },
};

export const test1_5: Test = {
  summary: "ifExpr honours the width and signedness of constants",
  program,
  run(t) {
    const m = t.start();
    const longMax = 2n ** BigInt(8 * t.setting.build.target.wordSize - 1) - 1n;
    const ascending: [string, bigint, bigint][] = [
      ["int", 0n, 1n],
      ["int", -2n, -1n],
      ["int", -1n, 0n],
      ["int", -INT_MAX - 1n, INT_MAX],
      ["long long", -LLONG_MAX - 1n, LLONG_MAX],
      ["long long", 1n, 2n ** 32n],
      ["unsigned int", 0n, 2n ** 32n - 1n],
      ["unsigned long long", 0n, 2n ** 64n - 1n],
      ["long", -longMax - 1n, longMax],
      ["unsigned long", 0n, 2n * longMax + 1n],
    ];
    const branches = ascending.flatMap(([type, low, high], index) => [
      when(compare(constant(low, type), BPatch_lt, constant(high, type)), m.call("note_value", index)),
      when(compare(constant(low, type), BPatch_gt, constant(high, type)), m.call("note", "greater")),
      when(compare(constant(low, type), BPatch_eq, constant(high, type)), m.call("note", "equal")),
    ]);
    const [yes, no] = [new BPatch_constExpr(true), new BPatch_constExpr(false)];
    branches.push(when(compare(yes, BPatch_eq, no), m.call("note", "false")));
    branches.push(when(compare(yes, BPatch_eq, yes), m.call("note", "true")));
    m.app.insertSnippet(sequence(...branches), m.entry("evaluate"));
  },
};

export const test1_6: Test = {
  summary: "arithmetic on constants and on variables gives what C gives",
  program,
  run(t) {
    const m = t.start();
    // In the order of the mutatee's own table.
    const cases: [string, bigint, BPatch_binOp, bigint][] = [
      ["int", 60n, BPatch_plus, 2n],
      ["int", 64n, BPatch_minus, 100n],
      ["int", -67n, BPatch_times, 3n],
      ["int", 553n, BPatch_divide, 25n],
      ["int", -7n, BPatch_divide, 2n],
      ["int", 10n, BPatch_seq, 3n],
      ["int", 0x5an, BPatch_xor, 0x0fn],
      ["int", 1_000_000_000n, BPatch_plus, 1_100_000_000n],
      ["long long", 1n, BPatch_plus, 0x1234_5678_9abcn],
      ["long long", 3_000_000_019n, BPatch_times, -2_000_000_011n],
      ["long long", -9_000_000_000_001n, BPatch_divide, 7n],
      ["long long", -9_000_000_000_001n, BPatch_divide, 1024n],
      ["unsigned long long", 2n ** 64n - 5n, BPatch_divide, 7n],
      ["unsigned long long", 2n ** 64n - 5n, BPatch_divide, 1024n],
      ["long", -2_000_000_001n, BPatch_divide, 7n],
      ["unsigned long", 4_000_000_001n, BPatch_divide, 7n],
    ];
    const variable = variableOf(m);
    const forms = [
      [constant, constant],
      [variable, variable],
      [variable, constant],
    ];
    const result = m.variable("arithmetic_result");
    const steps = forms.flatMap(([leftForm, rightForm]) =>
      cases.flatMap(([type, left, operator, right], index) => [
        assign(result, new BPatch_arithExpr(operator, leftForm(left, type), rightForm(right, type))),
        m.call("check_arithmetic", index),
      ]),
    );
    m.app.insertSnippet(sequence(...steps), m.entry("evaluate"));
  },
};

export const test1_7: Test = {
  summary: "each comparison, and, and or, both true and false, on constants and on variables",
  program,
  run(t) {
    const m = t.start();
    const cases: [BPatch_relOp, holds: [bigint, bigint], fails: [bigint, bigint]][] = [
      [BPatch_lt, [0n, 1n], [1n, 1n]],
      [BPatch_eq, [2n, 2n], [2n, 3n]],
      [BPatch_gt, [4n, 3n], [4n, 4n]],
      [BPatch_le, [5n, 5n], [6n, 5n]],
      [BPatch_ne, [6n, 7n], [7n, 7n]],
      [BPatch_ge, [8n, 8n], [8n, 9n]],
      [BPatch_and, [1n, 2n], [1n, 0n]],
      [BPatch_or, [0n, 2n], [0n, 0n]],
    ];
    const branches = [constant, variableOf(m)].flatMap((form) =>
      cases.flatMap(([operator, holds, fails]) => {
        const condition = ([left, right]: bigint[]) =>
          compare(form(left, "int"), operator, form(right, "int"));
        return [
          when(condition(holds), m.call("note", operator)),
          when(condition(fails), m.call("note", `false-${operator}`)),
        ];
      }),
    );
    m.app.insertSnippet(sequence(...branches), m.entry("evaluate"));
  },
};
