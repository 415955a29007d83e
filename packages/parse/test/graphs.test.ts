import { compile, output } from "test-support";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { strippedCopy } from "./oracles/entries.js";
import { blocksOf, fixture, open } from "./support.js";

const byHand = () => open(compile(fixture("by-hand.S")));
const endings = (...flags: string[]) =>
  compile(fixture("endings.c"), ["-O2", "-w", "-fstack-protector-strong", ...flags]);

for (const isStripped of [false, true]) {
  const load = (program: string) => open(isStripped ? strippedCopy(program) : program, program);
  const when = isStripped ? "stripped" : "with symbols";

  test(`calls that never return end their functions, ${when}`, () => {
    const { code, fn } = load(endings("-fno-align-functions"));
    for (const name of [
      "chain_start",
      "chain_middle",
      "chain_end",
      "ends_in_exit",
      "ends_in_err",
      "ping",
      "pong",
    ]) {
      assert.not.ok(fn(name).returns, name);
    }
    for (const name of ["guarded", "after_them", "calls_chain"]) assert.ok(fn(name).returns, name);
    assert.equal(
      fn("calls_chain").graph.calls.map(({ returns }) => returns),
      [false],
    );
    const starts = code.functions().flatMap(({ blocks }) => blocks.map(({ start }) => start));
    assert.is(new Set(starts).size, starts.length);
  });

  test(`a cold part that rejoins belongs to its function, ${when}`, () => {
    const { code, fn, at } = load(endings());
    const owner = fn("with_cold_part");
    const cold = at("with_cold_part.cold");
    assert.is(code.functionContaining(cold), owner);
    assert.not.ok(code.functions().some(({ address }) => address === cold));
    assert.equal(
      owner.graph.exits.map(({ kind }) => kind),
      ["return"],
    );
    assert.equal(owner.arrivals, []);
  });

  test(`tail calls are exits, ${when}`, () => {
    const { code, fn, at } = load(endings());
    const calls = ["tail_calls", "tail_calls_pointer", "tail_calls_import"].flatMap(
      (name) => fn(name).graph.calls,
    );
    assert.equal(
      calls.map(({ isTail, target, importName }) => [isTail, target, importName]),
      [
        [true, at("after_them"), null],
        [true, null, null],
        [true, null, "puts"],
      ],
    );
    assert.equal(new Set(code.callGraph().callers(fn("after_them"))).size, 2);
    assert.equal(
      code
        .callGraph()
        .callees(fn("tail_calls"))
        .map(({ address }) => address),
      [at("after_them")],
    );
  });

  test(`a call that may throw has an edge to its landing pad, ${when}`, () => {
    const { graph } = load(compile(fixture("library-user.cc"), ["-O2"])).fn("area_or_zero");
    const pads = graph
      .edgesFrom(graph.calls.find(({ address }) => address > graph.entry)!.block)
      .filter(({ kind }) => kind === "exception");
    assert.is(pads.length, 1);
    assert.ok(graph.landingPads.includes(graph.start(pads[0].target)));
    assert.ok(graph.calls.some(({ importName }) => importName === "__cxa_begin_catch"));
  });
}

for (const flags of [
  ...["bfd", "gold", "lld", "mold"].map((linker) => [`-fuse-ld=${linker}`]),
  ["-fno-plt"],
  ["-Wl,-z,now", "-Wl,-z,pack-relative-relocs"],
  ["-fcf-protection", "-Wl,-z,ibtplt"],
]) {
  test(`library calls are named with ${flags.join(" ")}`, () => {
    const { calls } = open(endings(...flags)).fn("guarded").graph;
    assert.equal(
      calls.map(({ importName, returns }) => [importName, returns]),
      [
        ["strcpy", true],
        ["puts", true],
        ["__stack_chk_fail", false],
      ],
    );
  });
}

test("a conditional tail call is an exit whose only edge is the way not taken", () => {
  const { graph } = byHand().fn("conditional_tail_call");
  assert.equal(
    graph.exits.map(({ kind }) => kind),
    ["conditional-tail-call", "return"],
  );
  assert.equal(graph.edgesFrom(0), [{ source: 0, target: 1, kind: "not-taken" }]);
});

test("a jump through a scrambled pointer is a tail call", () => {
  assert.is(byHand().fn("unscrambles_pointer").graph.ending(0), "tail-call");
});

test("a shared tail is in both graphs, and its owner knows of the other", () => {
  const { code, fn, at } = byHand();
  const [owner, borrower] = [fn("owns_tail"), fn("borrows_tail")];
  assert.equal(
    owner.arrivals.map(({ address, kind }) => [address, kind]),
    [[at("shared_tail"), "jump"]],
  );
  assert.equal(
    blocksOf(borrower.graph).map((block) => borrower.isShared(block)),
    [true, false],
  );
  assert.equal(
    code.functionsContaining(at("shared_tail")).map(({ name }) => name),
    ["owns_tail", "borrows_tail"],
  );
});

test("a function that runs on into the next is noticed from both sides", () => {
  const { fn } = byHand();
  assert.equal(
    fn("is_run_into").arrivals.map(({ kind }) => kind),
    ["fallthrough"],
  );
  assert.equal(
    fn("runs_on").arrivals.map(({ kind }) => kind),
    ["entry"],
  );
  assert.is(fn("runs_on").graph.exits.length, 1);
});

test("a jump over a prefix gives overlapping blocks", () => {
  const { graph } = byHand().fn("skips_lock");
  assert.ok(graph.hasOverlappingInstructions);
  assert.is(graph.start(2), graph.start(1) + 1);
});

test("unknown bytes spoil their own function and no other", () => {
  const { code, fn } = byHand();
  assert.equal(
    code
      .functions()
      .filter(({ graph }) => graph.problem)
      .map(({ name }) => name),
    ["undecodable"],
  );
  assert.match(fn("undecodable").graph.problem!, /no known instruction/);
});

test("EVEX, VEX, BMI and x87 instructions start where objdump says", () => {
  const { code, fn } = byHand();
  const listing = output("objdump", [
    "--disassemble=wide_instructions",
    "--no-show-raw-insn",
    code.symtab.name,
  ]);
  const expected = [...listing.matchAll(/^ +(\w+):\t/gm)].map(([, address]) => parseInt(address, 16));
  assert.equal(fn("wide_instructions").graph.instructionAddresses(0), expected);
});

test("padding is the filler between functions, and never code that runs", () => {
  const { code, fn, at } = byHand();
  const end = fn("owns_tail").graph.ranges[0].end;
  assert.is(code.paddingAt(end), at("borrows_tail") - end);
  assert.is(code.paddingAt(at("owns_tail")), 0);
});

test("a register is dead only where every path overwrites it unread", () => {
  const { code, fn, at } = byHand();
  const isLive = (label: string, name: string) =>
    fn("keeps_flags").liveness.before(at(label)).has(code.isa.registers.byName(name)!);
  assert.equal(
    ["sf", "rcx", "rdx", "rax", "r11"].map((name) => isLive("between_test_and_use", name)),
    [true, true, false, true, true],
  );
  assert.not.ok(isLive("flags_are_dead", "sf"));
  assert.not.ok(isLive("keeps_flags", "rcx"));
});

test("clobbers take in callees, and an import makes them opaque", () => {
  const { code, fn, at } = byHand();
  const { registers, reaches, isLeaf, isOpaque } = fn("builds_frame").clobbers;
  assert.equal([reaches, isLeaf, isOpaque], [[at("builds_frame"), at("owns_tail")], false, false]);
  assert.equal(
    ["rax", "rcx"].map((name) => registers.has(code.isa.registers.byName(name)!)),
    [true, false],
  );
  assert.ok(open(endings()).fn("guarded").clobbers.isOpaque);
});

test("stack heights agree with the compiler's unwind table", () => {
  const { code } = open(compile(fixture("library-user.cc"), ["-O2"]));
  let compared = 0;
  for (const fn of code.functions().filter(({ name }) => name !== "_start")) {
    for (const address of blocksOf(fn.graph).flatMap((block) => fn.graph.instructionAddresses(block))) {
      const cfa = code.symtab.frameAt(address)?.rowAt(address)?.cfa;
      if (cfa?.kind !== "register" || cfa.register !== 7 || code.instructionAt(address).isNop) continue;
      assert.is(fn.stackHeightAt(address), cfa.offset - 8, `${fn.name} at ${address.toString(16)}`);
      compared++;
    }
  }
  assert.ok(compared > 500);
});

test.run();
