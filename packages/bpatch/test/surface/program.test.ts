// The documented calls that describe a program, each checked against its source.
import { inspect } from "node:util";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { BPatch_arithExpr, BPatch_funcCallExpr, BPatch_insnExpr, BPatch_Set, c } from "bpatch";
import { compile } from "test-support";
import { withMutatee } from "../mutatees.js";

const source = new URL("fixtures/catalogue.cc", import.meta.url);
const program = (...flags) => compile(source, ["-g", ...flags]);
const names = (items) => items.map((item) => item.getName());

test("a function's names, locals and module", () => {
  withMutatee(program(), ({ image, fn }) => {
    const area = fn("area");
    assert.equal(
      [area.getName(), area.getMangledName(), area.getTypedNames()],
      ["shapes::area", "_ZN6shapes4areaEii", ["shapes::area(int, int)"]],
    );
    assert.ok(
      ["shapes::area", "shapes::area(int, int)", "_ZN6shapes4areaEii"].every((name) => fn(name) === area),
    );
    assert.equal(
      [fn("other_name").getNames(), fn("load_first").getMangledNames()],
      [
        ["load_first", "other_name"],
        ["load_first", "other_name"],
      ],
    );
    assert.equal(names(image.findFunction("operator[]")), ["shapes::Row::operator[]"]);
    assert.equal(
      [names(area.getVars()), area.getModuleName(), area.isSharedLib(), area.getLanguage()],
      [["product"], "catalogue.cc", false, "cPlusPlus"],
    );
    assert.is(area.getModule().findFunctionByMangled("_ZN6shapes4areaEii"), area);
    assert.is(area.getModule().findFunctionByMangled("area"), null);
    assert.equal(
      area.getCallerPoints().map((point) => point.getFunction().getName()),
      ["main"],
    );
  });
});

test("modules, globals and unique strings", () => {
  withMutatee(program(), ({ bpatch, app, image, fn }) => {
    const module = image.findModule("catalogue.cc");
    assert.equal(names(module.getVariables()).sort(), [
      "codes",
      "compare",
      "depth",
      "first",
      "measure",
      "second",
    ]);
    const globals = image.getGlobalVariables();
    assert.equal(globals.find((each) => each.getName() === "codes").readValue(), [7, 8, 9]);
    assert.ok(names(globals).includes("optind") && image.getVariables().length === globals.length);
    const functions = module.getProcedures();
    assert.equal(
      [module.getBaseAddr(), module.getAddressWidth(), module.isSharedLib()],
      [functions[0].getBaseAddr(), 8, false],
    );
    assert.is(module.getBaseAddr() + BigInt(module.getSize()), functions.at(-1).getAddressRange().end);
    assert.ok(image.findModule("libc.", true).isSharedLib() && image.findModule("libc.") === null);
    assert.equal(
      [image.getProgramFileName(), image.getProcess() === app, module.getFullName()],
      [program(), true, source.pathname],
    );

    const [same, other] = [program(), program("-O1")].map((path) => bpatch.processCreate(path).getImage());
    assert.equal(
      [same, other].map((each) => each.getUniqueString() === image.getUniqueString()),
      [true, false],
    );
    const modules = [
      same.findModule("catalogue.cc"),
      other.findModule("catalogue.cc"),
      fn("_start").getModule(),
    ];
    assert.equal(
      modules.map((each) => each.getUniqueString() === module.getUniqueString()),
      [true, false, false],
    );
  });
});

test("types, and a pointer that the mutator makes", () => {
  withMutatee(program(), ({ bpatch, app, image }) => {
    const array = image.findVariable("codes").getType();
    const [element, scalar] = [array.getConstituentType(), array.getConstituentType().getConstituentType()];
    assert.equal(
      [array, element, scalar].map((type) => type.getDataClass()),
      ["dataArray", "dataTypeDefine", "dataScalar"],
    );
    assert.equal(
      [array.getLow(), array.getHigh(), scalar.getName(), scalar.getConstituentType()],
      ["0", "2", "unsigned short", null],
    );
    const pointer = app.malloc(bpatch.createPointer("code_pointer", element));
    assert.is(app.oneTimeCode(c`${pointer} = codes; ${pointer}[2]`), 9);
    assert.equal([pointer.getBaseAddr() % 8n, bpatch.createPointer("narrow", element, 4).getSize()], [0n, 4]);
  });
});

test("functions that overlap, cannot be instrumented, or have yet to be found", () => {
  withMutatee(program("-O1"), ({ app, image, fn }) => {
    assert.equal([names(fn("add_one").findOverlapping()), fn("area").findOverlapping()], [["add_two"], []]);
    const [refused] = image.findFunction("undecodable", true, true, true);
    assert.equal(
      [refused.isInstrumentable(), fn("area").isInstrumentable(), image.findFunction("undecodable")],
      [false, true, []],
    );

    const hidden = image.findVariable("after_hidden").getBaseAddr() - 6n;
    assert.equal(names(image.parseNewFunctions([hidden])), [app.findFunctionByEntry(hidden).getModuleName()]);
    assert.equal(image.parseNewFunctions([hidden]), []);
    assert.is(app.oneTimeCode(new BPatch_funcCallExpr(app.findFunctionByEntry(hidden), [], "int")), 77);
  });
  withMutatee(compile(source, ["-static"]), ({ image }) => {
    const all = names(image.getProcedures());
    assert.ok(all.includes("main") && all.includes("printf") && !all.includes("undecodable"));
  });
});

test("blocks and loops", () => {
  withMutatee(program(), ({ fn }) => {
    const graph = fn("nest").getCFG();
    const [[entry], [exit], [outer]] = [
      graph.getEntryBasicBlock(),
      graph.getExitBasicBlock(),
      graph.getOuterLoops(),
    ];
    const [inner] = outer.getContainedLoops();
    assert.equal(
      [entry.getStartAddress(), entry.isExitBlock(), exit.isExitBlock()],
      [fn("nest").getBaseAddr(), false, true],
    );
    assert.is([...entry.getAllDominates()].length, [...graph.getAllBasicBlocks()].length);
    const head = inner.getLoopHead();
    assert.equal(
      [outer.hasBlock(head), outer.hasBlockExclusive(head), inner.hasBlockExclusive(head)],
      [true, false, true],
    );
    assert.equal(
      [outer.containsAddress(head.getStartAddress()), outer.containsAddressInclusive(head.getStartAddress())],
      [false, true],
    );
    assert.is(
      outer.getLoopBasicBlocksExclusive().length + inner.getLoopBasicBlocks().length,
      outer.getLoopBasicBlocks().length,
    );
    assert.is(inner.getFlowGraph(), graph);
  });
});

test("live registers, and a load from another address", () => {
  withMutatee(program("-O1"), ({ app, image, fn, entry, finish }) => {
    const [rax, rsi, rdi] = [0, 6, 7].map((register) => entry("area").getLiveRegisters()[register]);
    assert.equal([rax, rsi, rdi], [0, 1, 1]);
    const [load] = fn("load_first").findPoint(["opLoad"]);
    const moved = new BPatch_insnExpr(load.getInsnAtPoint());
    assert.ok(
      moved.overrideLoadAddress(new BPatch_arithExpr("addr", image.findVariable("second"))) &&
        app.replaceCode(load, moved),
    );
    assert.is(finish(), "2 6 7\n");
  });
});

for (const link of ["-pie", "-static"]) {
  test(`a probe on an ifunc sees each call and its real arguments (${link})`, () => {
    withMutatee(program(link), ({ app, entry, finish }) => {
      const [compared, measured, sizes] = [0, 1, 2].map(() => app.malloc("int"));
      app.insertSnippet(c`if ((long)arg0 == (long)codes) ${compared}++, ${sizes} += arg2;`, entry("memcmp"));
      app.insertSnippet(
        c`if ((unsigned long)arg0 - (unsigned long)codes < 2) ${measured}++;`,
        entry("strlen"),
      );
      finish();
      assert.equal(
        [compared, measured, sizes].map((each) => each.readValue()),
        [1000, 1000, 999],
      );
    });
  });
}

test("handles print as what they stand for", () => {
  withMutatee(program(), ({ image, entry }) => {
    assert.equal(
      [entry("area"), image.findVariable("first"), image.findModule("catalogue.cc")].map((each) =>
        inspect(each),
      ),
      [
        "BPatch_point { entry shapes::area+0x0 }",
        "BPatch_variableExpr { int first }",
        "BPatch_module { catalogue.cc }",
      ],
    );
  });
});

test("BPatch_Set is ordered, and has each item once", () => {
  const set = new BPatch_Set();
  assert.ok(set.empty());
  for (const item of [10, 9, 30, 9]) set.insert(item);
  assert.equal([set.elements(), set.size(), set.minimum(), set.maximum()], [[9, 10, 30], 3, 9, 30]);
  set.remove(10);
  assert.equal([set.contains(10), set.contains(9), set.empty()], [false, true, false]);
});

test.run();
