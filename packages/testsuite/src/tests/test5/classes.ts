import assert from "node:assert/strict";
import { BPatch_arithExpr, BPatch_funcCallExpr, BPatch_retExpr, type BPatch_snippet } from "bpatch";
import {
  addTo,
  assign,
  compare,
  found,
  type Mutatee,
  namesOf,
  only,
  type Program,
  sequence,
  type Test,
} from "../../harness/index.js";

const program: Program = { name: "test5", rewritable: true, compilers: ["g++", "clang++"] };

const addressOf = (object: BPatch_snippet) => new BPatch_arithExpr("addr", object);
const noteAll = (m: Mutatee, values: BPatch_snippet[]) =>
  sequence(...values.map((value) => m.call("note_value", value)));

export const test5_1: Test = {
  summary: "const, reference and defaulted parameters are found, and a method is called",
  program,
  run(t) {
    const m = t.start();
    const entry = m.entry("Account::deposit");
    const site = m.callSite("Account::deposit", "pause_here");
    const [self, amount, receipt, fee] = ["this", "amount", "receipt", "fee"].map((name) =>
      m.variable(name, entry),
    );
    assert.ok(amount.getType().isCompatible(m.variable("before", site).getType()));
    assert.ok(receipt.getType().isCompatible(m.variable("alias", site).getType()));
    m.app.insertSnippet(sequence(assign(fee, 1), m.call("Account::audit", self, amount)), entry);
  },
};

export const test5_2: Test = {
  summary: "calls resolve to the right overloads",
  program,
  run(t) {
    const m = t.start();
    const callees = m
      .callSites("Account::credit_thrice")
      .map((site) => found(site.getCalledFunction(), "callee"));
    assert.deepEqual(
      callees.map((callee) => [callee.getTypedName(), namesOf(callee.getParams()).join()]),
      [
        ["Account::credit(int)", "this,amount"],
        ["Account::credit(char const*)", "this,text"],
        ["Account::credit(int, int)", "this,first,second"],
      ],
    );
    assert.deepEqual(new Set(m.image.findFunction("Account::credit")), new Set(callees));
    assert.deepEqual(m.image.findFunction("Account::credit(int, int)"), [callees[2]]);
    const call = new BPatch_funcCallExpr(callees[0], [addressOf(m.variable("current")), 50]);
    m.app.insertSnippet(call, m.entry("Account::credit_thrice"));
  },
};

export const test5_3: Test = {
  summary: "an overloaded operator is found among callees, and its result passed to a method",
  program,
  run(t) {
    const m = t.start();
    const operator = found(
      m.callSite("test5_3_mutatee", "Account::operator++").getCalledFunction(),
      "operator",
    );
    const audit = m.call("Account::audit", addressOf(m.variable("current")), new BPatch_retExpr());
    m.app.insertSnippet(audit, operator.findPoint("exit"));
  },
};

export const test5_4: Test = {
  summary: "a static member has one address for every object",
  program,
  run(t) {
    const m = t.start();
    const entry = m.entry("Account::inspect");
    const opened = m.variable("opened", entry);
    const component = m
      .variable("savings")
      .getComponents()
      .find((each) => each.getName() === "opened");
    assert.equal(found(component, "static member").getBaseAddr(), opened.getBaseAddr());
    m.app.insertSnippet(
      noteAll(m, [compare(addressOf(opened), "eq", addressOf(m.variable("Account::opened"))), opened]),
      entry,
    );
  },
};

export const test5_5: Test = {
  summary: "a method sees its locals, its file's statics, globals and its object's private members",
  program,
  run(t) {
    const m = t.start();
    const site = m.callSite("Account::inspect", "pause_here");
    const members = m.variable("savings").getType().getComponents();
    assert.equal(members.find((member) => member.getName() === "balance")?.getVisibility(), "private");
    assert.notEqual(m.image.findFunction("Account::Account").length, 0);
    const seen = ["local_rate", "file_rate", "global_rate"].map((name) => m.variable(name, site));
    m.app.insertSnippet(noteAll(m, seen), site);
    // Optimised code has no more use for `this` by the call.
    const balance = m.app.malloc("int");
    m.app.insertSnippet(
      assign(balance, m.variable("balance", m.entry("Account::inspect"))),
      m.entry("Account::inspect"),
    );
    m.app.insertSnippet(noteAll(m, [balance]), site, "callAfter");
  },
};

export const test5_6: Test = {
  summary: "a throw passes through instrumented functions to a handler whose callee is instrumented",
  program,
  run(t) {
    const m = t.start();
    const handler = found(
      m.callSite("Account::survive", "handle").getCalledFunction(),
      "callee of the handler",
    );
    m.app.insertSnippet(m.call("note", "entered"), m.entry("refuse"));
    m.app.insertSnippet(addTo(m.app.malloc("int")), m.function("Account::survive").findPoint("allLocations"));
    m.app.insertSnippet(m.call("note", "handled"), handler.findPoint("exit"));
  },
};

export const test5_7: Test = {
  summary: "each instance of a template has its own type for a local",
  program,
  run(t) {
    const m = t.start();
    for (const type of ["int", "char"]) {
      const site = m.callSite(`Holder<${type}>::take`, "pause_here");
      const copy = m.variable("copy", site);
      assert.ok(copy.getType().isCompatible(m.type(type)));
      m.app.insertSnippet(addTo(copy), site);
    }
  },
};

export const test5_8: Test = {
  summary: "a local hides a global, and an object has its inherited data",
  program,
  run(t) {
    const m = t.start();
    const site = m.callSite("Bonus::announce", "pause_here");
    const [inherited, own] = m.variable("bonus").getComponents();
    assert.deepEqual(namesOf([inherited, own]), ["balance", "points"]);
    m.app.insertSnippet(
      sequence(noteAll(m, [m.variable("global_rate"), inherited]), addTo(m.variable("global_rate", site))),
      site,
    );
  },
};

export const test5_9: Test = {
  summary: "a derived object's components list an inherited method",
  program,
  passive: true,
  run(t) {
    const m = t.start();
    const methods = m
      .variable("bonus")
      .getComponents()
      .filter((each) => each.getName() === "audit");
    assert.equal(only(methods, "inherited method").getBaseAddr(), m.function("Account::audit").getBaseAddr());
  },
};
