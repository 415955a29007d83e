import assert from "node:assert/strict";
import { BPatch_addr, BPatch_arithExpr, BPatch_deref, BPatch_negate, type BPatch_type } from "bpatch";
import { assign, element, namesOf, sequence, type Test, type TestContext } from "../../harness/index.js";
import { program } from "./program.js";

export const test1_23: Test = {
  summary: "a local, a local that hides a global, and that global are each assigned",
  program,
  run(t) {
    const m = t.start();
    const site = m.callSite("with_locals", "evaluate");
    const plain = m.variable("plain", site);
    const writes = [
      assign(plain, 20),
      assign(m.variable("hidden", site), 30),
      assign(m.variable("hidden"), 10),
    ];
    m.app.insertSnippet(sequence(...writes, assign(m.variable("copied"), plain)), site);
  },
};

export const test1_24: Test = {
  summary: "global, local and two-dimensional arrays are read and written by constant and variable index",
  program,
  run(t) {
    const m = t.start();
    const site = m.callSite("with_array", "evaluate");
    const [row, local, grid, index] = ["row", "local_row", "grid", "chosen_index"].map((name) =>
      m.variable(name, site),
    );
    const reads = [
      element(row, 2),
      element(row, index),
      element(local, 2),
      element(local, index),
      element(element(grid, 0), index),
    ];
    const writes = [element(row, 1), element(row, index), element(local, 1), element(local, index)];
    const steps = [
      ...reads.map((value, at) => assign(element(m.variable("fetched"), at), value)),
      ...writes.map((target, at) => assign(target, -1 - at)),
      assign(element(element(grid, 1), 2), 88),
    ];
    m.app.insertSnippet(sequence(...steps), site);
  },
};

export const test1_25: Test = {
  summary: "address-of, dereference and negation work with type checking off",
  program,
  run(t) {
    const m = t.start();
    t.bpatch.setTypeChecking(false);
    const [pointee, pointer, negated] = ["pointee", "pointer", "negated"].map((name) => m.variable(name));
    const steps = [
      assign(pointer, new BPatch_arithExpr(BPatch_addr, pointee)),
      assign(m.variable("dereferenced"), new BPatch_arithExpr(BPatch_deref, pointer)),
      assign(element(negated, 0), new BPatch_arithExpr(BPatch_negate, pointee)),
      assign(element(negated, 1), new BPatch_arithExpr(BPatch_negate, element(negated, 0))),
    ];
    m.app.insertSnippet(sequence(...steps), m.entry("evaluate"));
  },
};

export const test1_26: Test = {
  summary: "getComponents gives the fields of a global and of a local struct",
  program,
  run(t) {
    const m = t.start();
    const site = m.callSite("with_record", "evaluate");
    const values = ["global_record", "local_record"].flatMap((name) => {
      const fields = m.variable(name, site).getComponents();
      assert.deepEqual(namesOf(fields), ["first", "second", "items", "nested"]);
      return [fields[0], fields[1], element(fields[2], 2), ...fields[3].getComponents()];
    });
    const whole = { first: 1, second: 2, items: [3, 4, 5, 6], nested: { low: 7, high: 8n } };
    assert.deepEqual(m.variable("global_record").readValue(), whole);
    m.app.insertSnippet(sequence(...values.map((value) => m.call("note_value", value))), site);
  },
};

function assertIncompatible(t: TestContext, a: BPatch_type, b: BPatch_type): void {
  assert.equal(t.declined(() => a.isCompatible(b)).number, 112);
}

export const test1_27: Test = {
  summary: "types are compatible by structure, not by name",
  program,
  passive: true,
  run(t) {
    const m = t.start({ scenario: "idle" });
    const [pair, twin, swapped] = ["pair_t", "twin_t", "swapped_t"].map((name) => m.type(name));
    const typeOf = (name: string) => m.variable(name).getType();
    assert.ok(pair.isCompatible(twin) && twin.isCompatible(pair));
    assert.ok(typeOf("five_ints").isCompatible(typeOf("five_more_ints")));
    assertIncompatible(t, pair, swapped);
    assertIncompatible(t, typeOf("five_ints"), typeOf("six_ints"));
    assertIncompatible(t, typeOf("five_ints"), typeOf("five_floats"));
    t.refused(() => assign(m.variable("some_pair"), m.variable("some_swapped")), /swapped_t.*pair_t/);
  },
};

export const test1_28: Test = {
  summary: "types that the mutator creates give raw memory a structure",
  program,
  run(t) {
    const m = t.start();
    const { bpatch } = t;
    const inner = bpatch.createStruct("made_inner", ["left", "right"], ["int", "int"]);
    const items = bpatch.createArray("made_items", "int", 1, 4);
    const outer = bpatch.createStruct("made_outer", ["head", "items", "tail"], ["int", items, inner]);
    const [struct, union] = [m.variable("raw_struct"), m.variable("raw_union")];
    assert.equal(struct.setType(bpatch.createTypedef("made_t", outer)), true);
    assert.equal(union.setType(bpatch.createUnion("made_union", ["bits", "real"], ["int", "float"])), true);
    const [head, array, tail] = struct.getComponents();
    assert.deepEqual(namesOf([head, array, tail]), ["head", "items", "tail"]);
    assert.deepEqual(union.readValue(), { bits: 0x3f80_0000, real: 1 });
    const values = [head, element(array, 3), tail.getComponents()[1], union.getComponents()[1]];
    m.app.insertSnippet(sequence(...values.map((value) => m.call("note_value", value))), m.entry("evaluate"));

    assert.equal(bpatch.createScalar("made_scalar", 8).getSize(), 8);
    const enumOf = (values?: number[]) => bpatch.createEnum("made_enum", ["one", "two"], values);
    assert.ok(enumOf().isCompatible(enumOf([0, 1])));
    assertIncompatible(t, enumOf(), enumOf([1, 2]));
  },
};
