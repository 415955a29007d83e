import { targets } from "test-support";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { isaFor, ppc64, type RegisterSet } from "@bpatch/instruction";
import { bytesOf } from "../risc/words.js";
import { textOf } from "../samples.js";

const { isa, reg, registers } = ppc64;
const ADDRESS = 0x7fff_8000_1234;
const decode = (...words: number[]) => isa.decode(bytesOf(...words), 0, ADDRESS);
const names = (set: RegisterSet) => [...set].map((register) => registers.describe(register).name).join(" ");

test("is found by name and by machine", () => {
  assert.is(isaFor("ppc64"), isa);
  assert.is(isaFor(21), isa);
  assert.is(registers.byDwarfNumber(65), reg.lr);
});

const uses: [word: number, text: string, reads: string, overwrites: string][] = [
  [0x7c0802a6, "mflr r0", "lr", "r0"],
  [0xf821ffe1, "stdu r1, -0x20(r1)", "r1", "r1"],
  [0x38600005, "li r3, 5", "", "r3"],
  [0x4e800020, "blr", "lr", ""],
  [0x4e800421, "bctrl", "ctr", "lr"],
  [0x4d9e0020, "beqlr cr7", "cr7 lr", ""],
  [0x42000008, "bdnz 0x7fff8000123c", "ctr", "ctr"],
  [0x44000002, "sc", "r0 r1 r3 r4 r5 r6 r7 r8", "r3"],
  [0x7c60212d, "stwcx. r3, 0, r4", "r3 r4 xer", "cr0"],
];

test("gives text and register use", () => {
  for (const [word, ...expected] of uses) {
    const instruction = decode(word);
    assert.equal([String(instruction), names(instruction.reads), names(instruction.overwrites)], expected);
  }
});

test("an instruction that the table lacks may use any register, and still has a name", () => {
  const unknown = decode(0x7c00051d);
  assert.equal([unknown.flow, unknown.mnemonic, unknown.stackChange], ["next", "tbegin.", null]);
  assert.ok(unknown.reads.equals(registers.all) && unknown.writes.equals(registers.all));
});

test("names conditions, and the parts of a reservation", () => {
  // bne cr7; bdz; bdnzt eq; bcl 20,31
  const conditions = [0x409e0008, 0x42400008, 0x41020008, 0x429f0005].map(
    (word) => decode(word).condition?.name,
  );
  assert.equal(conditions, ["ne", "dz", "dnz-eq", undefined]);
  assert.equal([decode(0x7c6020a9).exclusive, decode(0x7c6021ad).exclusive], ["load", "store"]);
});

test("a prefix and its word are one instruction", () => {
  const load = decode(0x04100001, 0xe4600008);
  assert.equal([load.length, load.pcRelative?.address], [8, ADDRESS + 0x10008]);
  assert.is(String(load), "pld r3, [0x7fff8001123c]");
  assert.equal([decode(0x04100001).flow, decode(0x04100001).length], ["invalid", 4]);
  // pld r3, then add r4, r3, r5
  assert.is(names(isa.registerUse(bytesOf(0x04100001, 0xe4600008, 0x7c832a14), 0, 12).reads), "r5");
});

test("has text for each instruction of libc that the table knows", () => {
  const text = textOf(targets.ppc64.library("libc.so.6"), targets.ppc64.tool("objcopy"));
  const words = [...new Set(new Uint32Array(Uint8Array.from(text).buffer))];
  const known = words.map((word) => decode(word)).filter(({ reads }) => !reads.equals(registers.all));
  assert.ok(known.length > 40_000);
  assert.equal(
    known.map(String).filter((each) => !/^[a-z]/.test(each)),
    [],
  );
});

test.run();
