import { CodeObject } from "@bpatch/parse";
import { builtin } from "@bpatch/symtab";
import { compile } from "test-support";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { build, Migration, type Patch, type Place, Planner, type Runtime } from "../../src/index.js";

const BASE = 0x500000;
const code = CodeObject.openFile(
  compile(new URL("fixtures/sites.s", import.meta.url), ["-nostdlib", "-static"]),
);
const addressOf = (name: string) => Number(code.symtab.findSymbols(name)[0].address);
const counter = build.atomicAdd(build.variable(0x600000, builtin.long), build.constant(1, builtin.int));

function plan(name: string, places: (entry: number) => Place[], allowsTraps = false) {
  const fn = code.functionAt(addressOf(name));
  const probes = places(fn.address).map((place) => ({
    place,
    layer: 0,
    snippets: [counter],
    runtime: {} as Runtime,
  }));
  return new Planner(fn).plan({ fn, bias: 0, window: { start: BASE, end: 2 * BASE }, probes, allowsTraps });
}

function instructionsOf({ data, start, end }: Patch) {
  const instructions = [];
  for (let at = start; at < end; at = instructions.at(-1)!.end)
    instructions.push(code.isa.decode(data.code, at - start, at));
  return instructions;
}

const atEntry = (): Place[] => [{ kind: "entry" }];

test("an entry counter is a jump out, an add, the displaced instruction and a jump back", () => {
  const patch = plan("roomy", atEntry).link(BASE);
  const [add, compare, back, ...rest] = instructionsOf(patch);
  assert.equal([add.mnemonic, compare.mnemonic, back.mnemonic, rest], ["add", "cmp", "jmp", []]);
  assert.is(compare.pcRelative?.address, addressOf("datum"));
  assert.is(back.target, addressOf("roomy") + compare.length);
  const [door, ...others] = patch.edits();
  assert.equal(
    [door.address, code.isa.decode(door.bytes, 0, door.address).target, others],
    [addressOf("roomy"), BASE, []],
  );
});

test("a probe between two calls makes the second call its door, with the same return address", () => {
  const planned = plan("calls_twice", (entry) => [{ kind: "after-call", address: entry }]);
  assert.equal(planned.tactics, { call: 1 });
  const [door] = planned.link(BASE).edits();
  const call = code.isa.decode(door.bytes, 0, door.address);
  assert.equal([call.flow, call.end], ["call", addressOf("calls_twice") + 10]);
});

test("small sites use padding, a hop, and last a trap", () => {
  assert.equal(plan("padded", atEntry).tactics, { padding: 1 });
  assert.is(plan("ends_soon", (entry) => [{ kind: "exit", address: entry + 22 }]).tactics.hop, 1);
  assert.equal(plan("bare", atEntry, true).tactics, { trap: 1 });
  assert.throws(() => plan("bare", atEntry), /no jump fits at 0x\w+, and traps are not allowed/);
});

test("a loop that starts in the first five bytes is moved with them", () => {
  const patch = plan("loops_early", atEntry).link(BASE);
  const moved = instructionsOf(patch);
  assert.equal(
    moved.slice(0, 5).map(({ mnemonic }) => mnemonic),
    ["add", "xor", "add", "dec", "jne"],
  );
  assert.is(moved[4].target, moved[2].address);
});

test("a thread is moved to the same instruction, into a patch and out again", () => {
  const entry = addressOf("loops_early");
  const patch = plan("loops_early", atEntry).link(BASE);
  const moved = instructionsOf(patch);
  const [add, loop, back] = [moved[0], moved[2], moved.at(-1)!];
  const rejoin = back.target!;
  const [into, outOf] = [new Migration(null, patch), new Migration(patch, null)];
  assert.equal(
    [entry, entry + 2, rejoin].map((pc) => into.move(pc)),
    [entry, loop.address, rejoin],
  );
  assert.equal(
    [add, loop, back].map(({ address }) => outOf.move(address)),
    [entry, entry + 2, rejoin],
  );
});

test("a place that the function does not have is refused", () => {
  assert.throws(
    () => plan("roomy", (entry) => [{ kind: "before-instruction", address: entry + 1 }]),
    /none of its instructions/,
  );
  assert.throws(
    () => plan("roomy", (entry) => [{ kind: "before-call", address: entry }]),
    /there is no call/,
  );
});

test.run();
