// Writes a C program of functions with random signatures, which checks what snippets have done with their values.
import fc from "fast-check";

const scalar = (name) => ({ name, leaves: [""] });
const composite = (name, body, leaves) => ({
  name,
  body,
  leaves: leaves.split(" ").map((leaf) => `.${leaf}`),
});

const vector = (name, lanes) => ({
  name,
  leaves: Array.from({ length: lanes }, (_, at) => `[${at}]`),
  isPositional: true,
});

const scalars = [
  ...["char", "signed char", "unsigned short", "int", "unsigned", "long", "long long"],
  ...["float", "float", "double", "double", "double"],
].map(scalar);

const composites = [
  composite("struct bytes", "char a, b, c;", "a b c"),
  composite("struct pair", "int a, b;", "a b"),
  composite("struct triple", "int a, b, c;", "a b c"),
  composite("struct wide", "long long a, b;", "a b"),
  composite("struct mixed", "double a; int b;", "a b"),
  composite("struct unlike", "float a; double b;", "a b"),
  composite("struct single", "float a;", "a"),
  composite("struct lone", "double a;", "a"),
  composite("struct floats", "float a[3];", "a[0] a[1] a[2]"),
  composite("struct nested", "struct lone a; double b[3];", "a.a b[0] b[1] b[2]"),
  composite("struct many", "float a[5];", "a[0] a[1] a[2] a[3] a[4]"),
  composite("struct large", "long long a[4]; short b;", "a[0] a[1] a[2] a[3] b"),
  composite("union either", "float a; int b;", "b"),
  composite("union alike", "float a; float b[2];", "b[0] b[1]"),
];

/** They can be copied, but snippets compute with none and take none as a result. */
const others = [scalar("long double"), scalar("_Complex float"), scalar("_Complex double")];

/** What only the load/store machines pass in all of these ways. */
export const wideTypes = [
  scalar("__int128"),
  vector("two_floats", 2),
  vector("four_ints", 4),
  composite("struct huge", "__int128 a;", "a"),
  composite("struct quads", "long double a, b;", "a b"),
  composite("struct loose", "long double a; char b;", "a b"),
  composite("struct turns", "_Complex float a; float b;", "a b"),
  composite("struct eight", "float a[8];", [0, 1, 2, 3, 4, 5, 6, 7].map((at) => `a[${at}]`).join(" ")),
  composite("struct padded", "float a; float b __attribute__((aligned(8)));", "a b"),
  {
    ...composite("struct vectors", "four_ints a, b;", "a[0] a[1] a[2] a[3] b[0] b[1] b[2] b[3]"),
    isPositional: true,
  },
];

export const isScalar = (type) => scalars.includes(type);

/** Values that meet the end of the registers: POWER splits them, and AArch64 gives the rest up. */
function atTheLastRegisters(extra) {
  const known = [...scalars, ...composites, ...others, ...extra];
  const lists = [
    "struct eight, struct single, struct floats, struct floats, int, float, char",
    "struct nested, struct nested, struct nested, struct floats, float, int",
    "struct nested, struct nested, struct nested, long double, _Complex float",
    "int, __int128, int, struct huge, struct wide, int",
    "struct vectors, struct vectors, struct vectors, struct vectors, struct vectors, four_ints, struct vectors, int",
  ];
  return lists
    .map((list) => list.split(", ").map((name) => known.find((type) => type.name === name)))
    .filter((parameters) => parameters.every(Boolean))
    .map((parameters) => ({ parameters, returns: scalars[3] }));
}

export function randomSignatures(count, seed, extra = []) {
  const anyOf = (types) => fc.constantFrom(...types);
  const type = fc.oneof(
    { weight: 6, arbitrary: anyOf(scalars) },
    { weight: 4, arbitrary: anyOf([...composites, ...extra]) },
  );
  const parameters = fc.array(fc.oneof({ weight: 12, arbitrary: type }, anyOf(others)), {
    minLength: 1,
    maxLength: 18,
    size: "max",
  });
  const random = fc.sample(fc.record({ parameters, returns: type }), {
    numRuns: count,
    seed,
    unbiased: true,
  });
  const each = [...composites, ...extra].map((returns) => ({ parameters: [returns, scalars[3]], returns }));
  const manyFloats = { parameters: new Array(16).fill(scalars[7]).concat(scalars), returns: scalars[7] };
  return [...random, ...each, manyFloats, ...atTheLastRegisters(extra)];
}

let serial = 0;

function declare(name, { name: type, leaves, isPositional }) {
  const value = () => `${++serial % 2 ? "" : "-"}(${serial} * 0x100010001LL + 3)`;
  const [declared, isComplex] = [`${type} ${name}`, type.startsWith("_Complex")];
  if (isComplex) return `${declared} = ${value()} + ${++serial}.5i;`;
  const designator = (leaf) => (leaf && !isPositional ? `${leaf} = ` : "");
  return `${declared} = {${leaves.map((leaf) => designator(leaf) + value())}};`;
}

const check = (a, b, { name, leaves }) =>
  `if (${leaves.map((leaf) => `${a}${leaf} != ${b}${leaf}`).join(" || ")}) puts("${a} is not ${b}: ${name}");`;

/**
 * `main` calls each `f` with the `given` values. It expects snippets to have copied those to `seen`, and to have
 * passed on the `other` values instead; likewise for the result, unless `hidesResult`. It expects one to have
 * called `g`, if that gives a scalar.
 * The name of each variable ends in the numbers of the function and of the parameter, or `r` for the result.
 */
export function programFor(signatures, prefix: (index: number) => string = () => "__attribute__((noipa))") {
  const parts = signatures.map(({ parameters, returns, hidesResult }, index) => {
    const values = [...parameters.map((type, at) => [`${index}_${at}`, type]), [`${index}_r`, returns]];
    const globals = values.flatMap(([id, type]) =>
      ["given", "other", "seen", "got", "called"].map((role) => declare(role + id, type)),
    );
    const define = (name, role) =>
      `${prefix(index)} ${returns.name} ${name}${index}(${parameters.map((type, at) => `${type.name} p${at}`)}) {
        ${parameters.map((_, at) => `${role}${index}_${at} = p${at};`).join(" ")} return given${index}_r; }`;
    const args = parameters.map((_, at) => `given${index}_${at}`);
    const checks = values.flatMap(([id, type]) => [
      hidesResult && id.endsWith("r")
        ? check(`got${id}`, `given${id}`, type)
        : check(`seen${id}`, `given${id}`, type) + check(`got${id}`, `other${id}`, type),
      isScalar(returns) ? check(`called${id}`, `given${id}`, type) : "",
    ]);
    return `${globals.join("\n")} ${define("f", "got")} ${define("g", "called")}
      __attribute__((noipa)) void test${index}(int never) {
        if (never) got${index}_r = g${index}(${args});
        got${index}_r = f${index}(${args}); __asm__ volatile("" ::: "memory"); ${checks.join("\n")} }`;
  });
  const used = new Set(signatures.flatMap(({ parameters, returns }) => [...parameters, returns]));
  const defined = [...composites, ...wideTypes.filter((type) => type.body && used.has(type))];
  return `#include <stdio.h>
    typedef float two_floats __attribute__((vector_size(8)));
    typedef int four_ints __attribute__((vector_size(16)));
    ${defined.map(({ name, body }) => `${name} { ${body} };`).join("\n")}
    ${parts.join("\n")}
    int main(void) { ${signatures.map((_, index) => `test${index}(0);`).join(" ")} puts("checked"); }`;
}
