import assert from "node:assert/strict";
import { BPatch_arithExpr, BPatch_insnExpr, BPatch_retExpr } from "bpatch";
import { addTo, found, type Mutatee, only, type Test } from "../../harness/index.js";
import { program } from "./program.js";

export const test_snip_remove: Test = {
  summary: "of three snippets at a point, the one that is not deleted runs",
  program,
  run(t) {
    const m = t.start();
    const point = m.entry("evaluate");
    const [first, middle, last] = [1, 20, 300].map((amount) =>
      m.app.insertSnippet(addTo(m.variable("total"), amount), point, "lastSnippet"),
    );
    assert.deepEqual(point.getCurrentSnippets(), [first, middle, last]);
    assert.ok(m.app.deleteSnippet(first) && m.app.deleteSnippet(last));
    assert.equal(only(point.getCurrentSnippets("callBefore"), "snippet"), middle);
    t.declined(() => m.app.deleteSnippet(first));
  },
};

/** The last store of `store_total`, which is the one to the global. */
const storeToTotal = (m: Mutatee) => found(m.function("store_total").findPoint(["opStore"]).at(-1), "store");

export const test_replace_code: Test = {
  summary: "replaceCode runs a snippet in place of an instruction",
  program,
  run(t) {
    const m = t.start();
    const point = m.image.createInstPointAtAddr(storeToTotal(m).getAddress());
    t.refused(
      () => m.image.createInstPointAtAddr(point.getAddress() + 1n),
      /not the start of an instruction/,
    );
    assert.equal(m.app.replaceCode(point, m.call("note", "instead")), true);
  },
};

export const test_insn_override: Test = {
  summary: "insnExpr sends a store to another address",
  program,
  run(t) {
    const m = t.start();
    const point = storeToTotal(m);
    const store = new BPatch_insnExpr(found(point.getMemoryAccess(), "access"));
    assert.equal(store.overrideStoreAddress(new BPatch_arithExpr("addr", m.variable("spare_total"))), true);
    assert.equal(m.app.replaceCode(point, store), true);
  },
};

export const test_mutations_active: Test = {
  summary: "setMutationsActive turns snippets and replacements off and on again",
  program,
  rewritable: false,
  run(t) {
    const m = t.start();
    assert.equal(m.app.replaceFunction(m.function("scale"), m.function("scale_more")), true);
    m.app.insertSnippet(m.call("note", "snippet"), m.entry("scale_more"));
    m.runToStop();
    m.app.setMutationsActive(false);
    t.refused(() => m.app.insertSnippet(m.call("evaluate"), m.entry("scale")), /mutations are off/);
    m.runToStop();
    m.app.setMutationsActive(true);
  },
};

export const test_wrap_function: Test = {
  summary: "wrapFunction keeps the original callable, until it is reverted",
  program,
  rewritable: false,
  run(t) {
    const m = t.start();
    assert.equal(m.app.wrapFunction(m.function("scale"), m.function("wrapper"), "original_scale"), true);
    m.runToStop();
    assert.equal(m.app.revertWrapFunction(m.function("scale")), true);
    t.declined(() => m.app.revertWrapFunction(m.function("scale")));
  },
};

export const test_revert: Test = {
  summary: "reverting a replaced function or call gives back the original bytes",
  program,
  rewritable: false,
  run(t) {
    const m = t.start();
    const [scale, site] = [m.function("scale"), m.callSite("test_revert_mutatee", "changed_at_site")];
    const code = () =>
      [scale.getBaseAddr(), site.getAddress()].map((address) =>
        m.app.createVariable("code", address).readValue(5),
      );
    const before = code();
    assert.ok(
      m.app.replaceFunction(scale, m.function("scale_more")) &&
        m.app.replaceFunctionCall(site, m.function("always_two")),
    );
    m.runToStop();
    assert.ok(m.app.revertReplaceFunction(scale) && m.app.revertReplaceFunctionCall(site));
    assert.deepEqual(code(), before);
  },
};

export const test_insertion_set: Test = {
  summary: "an atomic insertion set that fails changes no byte, and one that is not atomic keeps the rest",
  program,
  run(t) {
    const m = t.start();
    const code = () => m.app.createVariable("code", m.function("scale").getBaseAddr()).readValue(16);
    const before = code();
    for (const atomic of [true, false]) {
      assert.equal(m.app.beginInsertionSet(), true);
      m.app.insertSnippet(m.call("note", atomic ? "dropped" : "kept"), m.entry("scale"));
      m.app.insertSnippet(m.call("note_value", new BPatch_retExpr()), m.entry("evaluate"));
      assert.deepEqual(code(), before);
      assert.match(t.declined(() => m.app.finalizeInsertionSet(atomic)).message, /only at an exit/);
      if (atomic) assert.deepEqual(code(), before);
    }
  },
};
