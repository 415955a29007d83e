import assert from "node:assert/strict";
import {
  BPatch_actualAddressExpr,
  BPatch_arithExpr,
  BPatch_dynamicTargetExpr,
  BPatch_funcJumpExpr,
  BPatch_gotoExpr,
  BPatch_nullExpr,
  BPatch_originalAddressExpr,
  BPatch_registerExpr,
  BPatch_retAddrExpr,
  BPatch_retExpr,
  BPatch_stopThreadExpr,
} from "bpatch";
import {
  addTo,
  assign,
  compare,
  element,
  found,
  only,
  param,
  sequence,
  type Test,
  times,
  when,
} from "../../harness/index.js";
import { program } from "./program.js";

export const amd64_7_arg_call: Test = {
  summary: "a call passes its seventh argument on the stack",
  program,
  run(t) {
    const m = t.start();
    m.app.insertSnippet(m.call("take_seven", 1, 2, 3, 4, 5, 6, 7), m.entry("evaluate"));
  },
};

export const test_write_param: Test = {
  summary: "assigning to paramExpr and retExpr changes what callees and callers see",
  program,
  run(t) {
    const m = t.start();
    const site = (callee: string) => m.callSite("test_write_param_mutatee", callee);
    const writes = sequence(...times(8, (index) => assign(param(index), index + 1)));
    m.app.insertSnippet(writes, [site("digits_at_site"), m.entry("digits_at_entry")]);
    m.app.insertSnippet(assign(new BPatch_retExpr(), -10), site("changed_at_site"), "callAfter");
    m.app.insertSnippet(assign(new BPatch_retExpr(), 2n ** 33n), m.exits("changed_at_exit"));
  },
};

export const snip_change_shlib_var: Test = {
  summary: "a snippet assigns a loaded library's global",
  program,
  run(t) {
    const m = t.start();
    assert.equal(m.app.loadLibrary(t.library("holder")), true);
    m.app.insertSnippet(assign(m.variable("held_int"), 777), m.entry("evaluate"));
    m.app.insertSnippet(assign(m.variable("total"), m.call("held_int_is_changed")), m.exits("evaluate"));
  },
};

export const snip_ref_shlib_var: Test = {
  summary: "a snippet copies a loaded library's globals of each size",
  program,
  run(t) {
    const m = t.start();
    assert.equal(m.app.loadLibrary(t.library("holder")), true);
    const copies = [
      assign(m.variable("total"), m.variable("held_int")),
      ...["long", "pointer", "float"].map((kind) =>
        assign(m.variable(`copied_${kind}`), m.variable(`held_${kind}`)),
      ),
      ...["char", "short"].map((kind) =>
        assign(element(m.variable(`copied_${kind}s`), 1), m.variable(`held_${kind}`)),
      ),
    ];
    m.app.insertSnippet(sequence(...copies), m.entry("evaluate"));
  },
};

export const test_goto: Test = {
  summary: "gotoExpr jumps back and forward, and needs its label",
  program,
  run(t) {
    const m = t.start();
    const [again, done, count] = [new BPatch_nullExpr(), new BPatch_nullExpr(), m.variable("total")];
    const exit = when(compare(count, "gt", 2), new BPatch_gotoExpr(done));
    const loop = [again, exit, m.call("note_value", count), addTo(count), new BPatch_gotoExpr(again)];
    t.refused(() => m.app.insertSnippet(sequence(...loop), m.entry("evaluate")), /label/);
    m.app.insertSnippet(
      sequence(...loop, m.call("note", "skipped"), done, m.call("note", "done")),
      m.entry("evaluate"),
    );
  },
};

export const test_func_jump: Test = {
  summary: "funcJumpExpr hands a call over to another function on a condition",
  program,
  run(t) {
    const m = t.start();
    m.app.insertSnippet(
      when(compare(param(0), "lt", 0), new BPatch_funcJumpExpr(m.function("scale_more"))),
      m.entry("scale"),
    );
  },
};

export const test_addresses: Test = {
  summary: "the address snippets give the point, the generated code, a call's target and the return address",
  program,
  run(t) {
    const m = t.start();
    const site = only(m.callSites("through_pointer"), "call");
    const [original, actual, target, returned] = times(4, () => m.app.malloc("void *"));
    const atSite = [
      assign(original, new BPatch_originalAddressExpr()),
      assign(actual, new BPatch_actualAddressExpr()),
      assign(target, new BPatch_dynamicTargetExpr()),
    ];
    m.app.insertSnippet(sequence(...atSite), site);
    m.app.insertSnippet(assign(returned, new BPatch_retAddrExpr()), m.entry("scale"));
    const afterSite = site.getAddress() + BigInt(found(site.getInsnAtPoint(), "instruction").size());
    const expected = [site.getAddress(), m.function("scale").getBaseAddr(), afterSite];
    if (t.setting.mode === "rewriter") {
      [original, target, returned].forEach((each, at) => m.checkAtEnd(compare(each, "eq", expected[at])));
      return m.checkAtEnd(compare(actual, "gt", original));
    }
    m.finish();
    assert.deepEqual(
      [original, target, returned].map((each) => each.readValue()),
      expected,
    );
    const address = actual.readValue() as bigint;
    assert.ok(address !== 0n && m.app.findFunctionByAddr(address) === null);
  },
};

export const test_stop_thread: Test = {
  summary: "stopThreadExpr gives its callback the point and the value, and waits for it",
  program,
  rewritable: false,
  run(t) {
    const m = t.start();
    const entry = m.entry("scale");
    const stop = new BPatch_stopThreadExpr(
      (point, value) => {
        assert.equal(point, entry);
        m.variable("total").writeValue(Number(value) * -2);
      },
      new BPatch_arithExpr("times", param(0), -0.5),
    );
    m.app.insertSnippet(stop, entry);
  },
};

export const test_register: Test = {
  summary: "registerExpr reads and writes one of the program's registers",
  program,
  run(t) {
    const m = t.start();
    const { firstArgument, stackPointer } = t.setting.build.target;
    const argument = new BPatch_registerExpr(
      found(m.app.createRegister_NP(firstArgument), "register"),
      "int",
    );
    assert.ok(m.app.getRegisters().some((register) => register.name() === stackPointer));
    m.app.insertSnippet(addTo(argument, 20), m.entry("twice"));
  },
};

export const test_cost: Test = {
  summary: "getCost grows with the work, and getType follows C",
  program,
  passive: true,
  run(t) {
    const m = t.start({ scenario: "idle" });
    const add = addTo(m.variable("total"));
    const costs = [
      new BPatch_nullExpr(),
      add,
      sequence(add, add),
      sequence(add, add, m.call("evaluate")),
    ].map((each) => each.getCost());
    assert.ok(costs.every((cost, at) => (at === 0 ? cost === 0 : cost > costs[at - 1] && cost < 1e-6)));
    const half = new BPatch_arithExpr("times", m.variable("total"), 0.5);
    assert.deepEqual(
      [add, half, m.call("changed_at_site")].map((each) => each.getType().getName()),
      ["int", "double", "long"],
    );
  },
};
