// Random expressions, compiled by us and by gcc, are run in one process on the same variables.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { test } from "uvu";
import * as assert from "uvu/assert";
import {
  BPatch_arithExpr,
  BPatch_boolExpr,
  BPatch_castExpr,
  BPatch_constExpr,
  BPatch_funcCallExpr,
  BPatch_sequence,
} from "bpatch";
import { output, scratchFolder, targets } from "test-support";
import { apply, assign, withMutatee } from "../mutatees.js";
import { outputOf } from "../rewritten.js";

const integers = [
  "signed char",
  "unsigned char",
  "short",
  "unsigned short",
  "int",
  "unsigned",
  "long",
  "unsigned long",
  "long long",
  "unsigned long long",
  "_Bool",
];
const types = [...integers, "float", "double"];
const edges = [
  0n,
  1n,
  -1n,
  2n,
  7n,
  31n,
  64n,
  -128n,
  255n,
  2n ** 31n - 1n,
  -(2n ** 31n),
  2n ** 32n,
  2n ** 63n - 1n,
  -(2n ** 63n),
];
const valueFor = (type) =>
  integers.includes(type)
    ? fc.oneof(fc.constantFrom(...edges), fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n), fc.bigInt(-99n, 99n))
    : fc.oneof(
        fc.constantFrom(0, -0, 0.5, -2.75, 1e19, 3e38, NaN, Infinity),
        fc.double({ min: -1e6, max: 1e6, noNaN: true }),
      );
const literal = fc.constantFrom(...types).chain((type) => valueFor(type).map((value) => ({ type, value })));

const symbols = {
  plus: "+",
  minus: "-",
  times: "*",
  divide: "/",
  mod: "%",
  bit_and: "&",
  bit_or: "|",
  xor: "^",
  left_shift: "<<",
  right_shift: ">>",
};
const relations = { lt: "<", le: "<=", eq: "==", ne: "!=", ge: ">=", gt: ">", and: "&&", or: "||" };
const unaries = { negate: "-", bit_compl: "~", not: "!" };
const VARIABLES = 40;

const { tree } = fc.letrec((tie) => ({
  tree: fc.oneof(
    { maxDepth: 5, depthSize: "large", depthIdentifier: "tree" },
    fc.oneof(
      fc.record({ variable: fc.nat(VARIABLES - 1) }),
      fc.record({ parameter: fc.nat(VARIABLES / 2 - 1) }),
      literal,
    ),
    {
      weight: 5,
      arbitrary: fc.record({
        operator: fc.constantFrom(...Object.keys(symbols)),
        left: tie("tree"),
        right: tie("tree"),
      }),
    },
    fc.record({
      relation: fc.constantFrom(...Object.keys(relations)),
      left: tie("tree"),
      right: tie("tree"),
    }),
    fc.record({ unary: fc.constantFrom(...Object.keys(unaries)), operand: tie("tree") }),
    fc.record({ cast: fc.constantFrom(...types), operand: tie("tree") }),
    fc.record({ call: fc.nat(types.length - 1), operand: tie("tree") }),
  ),
}));

function cLiteral({ value }) {
  if (typeof value === "bigint") return `(long long)${BigInt.asUintN(64, value)}ULL`;
  return Number.isFinite(value)
    ? Object.is(value, -0)
      ? "-0.0"
      : value.toExponential()
    : value > 0
      ? "(1.0/0)"
      : '__builtin_nan("")';
}

/**
 * The same expression as C and as a snippet. Operators that C has only for integers get their operands cast.
 * `direct` matches the types that gcc converts a float to as we do, even one that is out of range.
 */
function render(node, variables, direct, m?) {
  const inner = (each) => render(each, variables, direct, m);
  const leaf = (type, c, snippet) => ({ isFloat: !integers.includes(type), c, snippet: m && snippet() });
  const cast = (type, { c, snippet }) =>
    leaf(type, `(${type})(${c})`, () => new BPatch_castExpr(type, snippet));
  const whole = (part) => (part.isFloat ? cast("long long", part) : part);
  if ("variable" in node)
    return leaf(variables[node.variable].type, `v${node.variable}`, () =>
      m.image.findVariable(`v${node.variable}`),
    );
  if ("parameter" in node)
    return leaf(variables[node.parameter].type, `v${node.parameter}`, () =>
      m.image.findVariable(m.entry("probed"), `p${node.parameter}`),
    );
  // A call keeps gcc from folding, which treats an out-of-range conversion differently than the processor does.
  if ("value" in node)
    return leaf(
      node.type,
      `same${types.indexOf(node.type)}(${cLiteral(node)})`,
      () => new BPatch_constExpr(node.value, node.type),
    );
  // C does not say what a float becomes in an integer too small for it. For us it goes by way of 64 bits.
  const bound = (type, part) => (integers.includes(type) && !direct.test(type) ? whole(part) : part);
  if ("cast" in node) return cast(node.cast, bound(node.cast, inner(node.operand)));
  if ("call" in node) {
    const { c, snippet } = bound(types[node.call], inner(node.operand));
    return leaf(types[node.call], `same${node.call}(${c})`, () => m.call(`same${node.call}`, snippet));
  }
  if ("unary" in node) {
    const { c, snippet, isFloat } =
      node.unary === "bit_compl" ? whole(inner(node.operand)) : inner(node.operand);
    return leaf(
      isFloat && node.unary === "negate" ? "double" : "int",
      `${unaries[node.unary]}(${c})`,
      () => new BPatch_arithExpr(node.unary, snippet),
    );
  }
  const symbol = symbols[node.operator] ?? relations[node.relation];
  const takesFloats = node.relation || "+-*/".includes(symbol);
  const [left, right] = [node.left, node.right].map(inner).map((part) => (takesFloats ? part : whole(part)));
  if (node.relation)
    return leaf(
      "int",
      `(${left.c}) ${symbol} (${right.c})`,
      () => new BPatch_boolExpr(node.relation, left.snippet, right.snippet),
    );
  const isFloat = left.isFloat || right.isFloat;
  const macro = { "/": isFloat ? undefined : "DIVIDE", "%": "REMAINDER", "<<": "LEFT", ">>": "RIGHT" }[
    symbol
  ];
  const c = macro ? `${macro}(${left.c}, ${right.c})` : `OPAQUE(${left.c}) ${symbol} OPAQUE(${right.c})`;
  return leaf(isFloat ? "double" : "int", c, () => apply(left.snippet, node.operator, right.snippet));
}

/** What C leaves undefined is spelled out as docs/snippets.md defines it. */
const PRELUDE = `
#define NAME_(n) NAME__(n)
#define NAME__(n) local##n
#define WITH(a, b, body) WITH_(a, b, body, NAME_(__COUNTER__), NAME_(__COUNTER__))
#define WITH_(a, b, body, l, r) ({ __auto_type l = (a); __auto_type r = (b); body(l, r); })
#define FIRST(l, r) l
#define OPAQUE(x) WITH(x, 0, FIRST)
#define IS_MINUS_ONE(l, r) ((__typeof__(l / r))-1 < 0 && (__typeof__(l / r))r == -1)
#define DIVIDE_(l, r) (r == 0 ? 0 : IS_MINUS_ONE(l, r) ? -(__typeof__(l / r))l : l / r)
#define REMAINDER_(l, r) (r == 0 ? l : IS_MINUS_ONE(l, r) ? 0 : l % r)
#define LEFT_(l, r) (l << (r & (8 * sizeof(+l) - 1)))
#define RIGHT_(l, r) (l >> (r & (8 * sizeof(+l) - 1)))
#define DIVIDE(a, b) WITH(a, b, DIVIDE_)
#define REMAINDER(a, b) WITH(a, b, REMAINDER_)
#define LEFT(a, b) WITH(a, b, LEFT_)
#define RIGHT(a, b) WITH(a, b, RIGHT_)
#define CHECK(n, a, b) nonzero += b != 0; if (__builtin_memcmp(&a, &b, 8) && (a == a || b == b)) __builtin_printf("%d ", n);
`;

function programFor(variables, trees, direct) {
  const passed = variables.slice(0, VARIABLES / 2);
  const results = trees.map((each) => render(each, variables, direct));
  return [
    PRELUDE,
    ...types.map((type, at) => `${type} same${at}(${type} value) { return value; }`),
    ...variables.map((each, at) => `${each.type} v${at};`),
    ...results.map(({ isFloat }, at) => `${isFloat ? "double" : "long long"} ours${at}, theirs${at};`),
    `int probed(${passed.map(({ type }, at) => `${type} p${at}`)}) { return ${passed.map((_, at) => `(p${at} == v${at} || v${at} != v${at})`).join(" && ")}; }`,
    "int main(void) {",
    ...variables.map((each, at) => `v${at} = same${types.indexOf(each.type)}(${cLiteral(each)});`),
    ...results.map(({ c }, at) => `theirs${at} = ${c};`),
    `int status = !probed(${passed.map((_, at) => `v${at}`)}), nonzero = 0;`,
    ...results.map((_, at) => `CHECK(${at}, ours${at}, theirs${at})`),
    `__builtin_printf("%d", nonzero > 75); return status; }`,
  ].join("\n");
}

/** `run` is given the program and a function that makes the snippets, and gives what the program printed. */
function check(seed, direct, gcc, flags, run) {
  const variables = fc.sample(literal, { seed, numRuns: VARIABLES });
  const trees = fc.sample(tree, { seed, numRuns: 200 });
  const folder = scratchFolder();
  writeFileSync(join(folder, "cases.c"), programFor(variables, trees, direct));
  output(gcc, ["-g", "-w", "-fwrapv", "-frounding-math", ...flags, "cases.c", "-o", "cases"], {
    cwd: folder,
  });
  const printed = run(join(folder, "cases"), (m) => {
    const steps = trees.map((each, at) =>
      assign(m.image.findVariable(`ours${at}`), render(each, variables, direct, m).snippet),
    );
    // Several to a snippet, so that probes differ in what they have to save.
    return Array.from(
      { length: steps.length / 8 },
      (_, at) => new BPatch_sequence(steps.slice(8 * at, 8 * at + 8)),
    );
  }).split(" ");
  assert.is(printed.pop(), "1", "too many results are zero");
  const wrong = printed.map((at) => render(trees[at], variables, direct).c);
  assert.equal(wrong.sort((a, b) => a.length - b.length).slice(0, 3), []);
}

for (const seed of [1, 2, 3]) {
  test(`200 random expressions give what gcc's give (seed ${seed})`, () =>
    check(seed, /long|Bool/, "gcc", [], (program, snippetsFor) =>
      withMutatee(program, (m) => {
        m.bpatch.setMergeTramp(seed !== 2);
        m.app.beginInsertionSet();
        for (const snippet of snippetsFor(m)) m.app.insertSnippet(snippet, m.entry("probed"));
        assert.ok(m.app.finalizeInsertionSet(true));
        return m.finish();
      }),
    ));
}

// Here gcc makes a negative float unsigned in another way than on x86-64, which C leaves open.
const crossCases = {
  i386: { direct: /^long long|Bool/, flags: ["-msse2", "-mfpmath=sse"] },
  aarch64: { direct: /^long|Bool/, flags: ["-ffp-contract=off"] },
  ppc64: { direct: /^long|Bool/, flags: ["-ffp-contract=off"] },
};

Object.entries(crossCases).forEach(([name, { direct, flags }], at) => {
  const target = targets[name];
  test(`so do they in a rewritten ${name} program`, () =>
    check(4 + at, direct, target.tool("gcc"), flags, (program, snippetsFor) =>
      outputOf(program, target, ({ fn, image, insert }) => {
        const entry = (each) => fn(each).findPoint("entry")[0];
        const call = (each, ...values) => new BPatch_funcCallExpr(fn(each), values);
        for (const snippet of snippetsFor({ image, entry, call })) insert(snippet, "probed", "entry");
      }),
    ));
});

test.run();
