import { test } from "uvu";
import * as assert from "uvu/assert";
import { allFields, plainType, typeName } from "@bpatch/symtab";
import { compile } from "test-support";
import { fixture, open } from "./support.js";

const layoutOf = (type) =>
  allFields(plainType(type)).map(({ name, bitOffset }) => `${name}@${bitOffset / 8}`);

for (const [compiler, ...flags] of [
  ["g++"],
  ["g++", "-gdwarf-4"],
  ["g++", "-fdebug-types-section"],
  ["clang++", "-fstandalone-debug"],
  ["clang++", "-fstandalone-debug", "-fdebug-types-section"],
]) {
  test(`C++ from ${[compiler, ...flags].join(" ")}`, () => {
    const { info, addressOf } = open(compile(fixture("classes.cc"), ["-g", ...flags], { compiler }));
    const dog = info.findType("zoo::Dog");
    assert.is(info.findType("Dog"), dog);
    assert.equal(layoutOf(dog).slice(1), ["legs@8", "tag@16", "age@24"]);
    assert.equal(
      dog.bases.map(({ type, visibility }) => `${visibility} ${type.name}`),
      ["public zoo::Animal", "protected zoo::Tagged"],
    );
    assert.is(dog.fields[0].visibility, "private");
    assert.equal(
      dog.staticMembers.map(({ name }) => name),
      ["born"],
    );
    assert.is(typeName(info.findType("Box<double>").templateArguments[0]), "double");
    assert.equal(
      ["Owner", "Tagged"].map((name) => info.findType(name).isPassedByReference),
      [true, false],
    );

    const fetch = info.functionAt(addressOf("zoo::Dog::fetch"));
    assert.is(fetch.qualifiedName, "zoo::Dog::fetch");
    assert.is(typeName(fetch.type.parameters[1]), "const int &");
    assert.is(fetch.lookUp("legs", fetch.entry).member, "legs");
    assert.is(fetch.lookUp("born", fetch.entry).variable.address, addressOf("zoo::Dog::born"));
  });
}

test("Fortran's common blocks, bounds and arguments", () => {
  const { info, addressOf } = open(compile(fixture("common.f90"), ["-g"]));
  const [pool] = info.findVariables("POOL");
  assert.is(pool.address, addressOf("pool_"));
  assert.is(pool.type.size, 88);
  const layouts = pool.type.layouts.map(({ fields, functions }) => [
    functions,
    fields.map(({ name, type, bitOffset }) => `${name} ${typeName(type)} ${bitOffset / 8}`),
  ]);
  assert.equal(
    layouts.sort((a, b) => b[1].length - a[1].length),
    [
      [[addressOf("as_numbers_")], ["table real(kind=8) (2,0:4) 0", "first integer(kind=4) 80"]],
      [[addressOf("as_words_")], ["words integer(kind=4) (22) 0"]],
    ],
  );
  const routine = info.functionAt(addressOf("as_numbers_"));
  assert.is(typeName(routine.type), "void (integer(kind=4) &)");
  assert.is(routine.lookUp("First", routine.entry).variable.address, pool.address + 80n);
});

test("Rust", () => {
  const { info, addressOf } = open(compile(fixture("point.rs"), ["-g"]));
  const measure = info.functionAt(addressOf("measure"));
  assert.is(measure.unit.language, "rust");
  assert.is(typeName(measure.type), "f64 (&point::Point, i32)");
  assert.equal(layoutOf(info.findType("point::Point")), ["x@0", "y@8"]);
  assert.is(info.linesAt(measure.entry)[0].line, 9);
});

test("Go", () => {
  const { info, addressOf } = open(compile(fixture("point.go")));
  const measure = info.functionAt(addressOf("main.measure"));
  assert.is(measure.unit.language, "go");
  assert.is(typeName(measure.type), "float64 (*main.Point, int32)");
  assert.equal(layoutOf(info.findVariables("main.origin")[0].type), ["x@0", "y@8"]);
  assert.equal(measure.parameters[1].locationAt(measure.entry), [
    { place: { kind: "register", register: 3 } },
  ]);
  assert.ok(info.linesAt(measure.entry)[0].file.endsWith("point.go"));
});

test.run();
