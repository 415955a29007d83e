import { targets } from "test-support";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { aarch64, isaFor, type RegisterSet, Scan } from "@bpatch/instruction";
import { bytesOf } from "../risc/words.js";
import { textOf } from "../samples.js";

const { isa, reg, registers } = aarch64;
const ADDRESS = 0xffff_8000_1234;
const decode = (word: number) => isa.decode(bytesOf(word), 0, ADDRESS);
const names = (set: RegisterSet) => [...set].map((register) => registers.describe(register).name).join(" ");

test("is found by name and by machine", () => {
  assert.is(isaFor("aarch64"), isa);
  assert.is(isaFor(183), isa);
  assert.is(registers.byDwarfNumber(72), reg.v0 + 8);
});

const uses: [word: number, text: string, reads: string, overwrites: string][] = [
  [0xeb01001f, "cmp x0, x1", "x0 x1", "nzcv"],
  [0xa9bf7bfd, "stp x29, x30, [sp, #-0x10]!", "x29 x30 sp", "sp"],
  [0xd65f03c0, "ret", "x30", ""],
  [0xd63f0200, "blr x16", "x16", "x30"],
  [0xc8a07c41, "cas x0, x1, [x2]", "x0 x1 x2", ""],
  [0xd4000001, "svc #0", "x0 x1 x2 x3 x4 x5 x8 sp", "x0"],
  [0xf2a00020, "movk x0, #1, lsl #16", "x0", ""],
  [0xd503233f, "paciasp", "x30 sp", ""],
  [0xd503245f, "bti c", "", ""],
  [0xd53bd040, "mrs x0, tpidr_el0", "tpidr_el0", "x0"],
  [0xa400a000, "ld1b {z0.b}, p0/z, [x0]", "x0 p0", "v0"],
  [0x25221fe0, "whilelo p0.b, xzr, x2", "x2", "nzcv p0"],
];

test("gives text and register use, also where Capstone's use is wrong", () => {
  for (const [word, ...expected] of uses) {
    const instruction = decode(word);
    assert.equal([String(instruction), names(instruction.reads), names(instruction.overwrites)], expected);
  }
});

test("an instruction that the table lacks may use any register, and still has a name", () => {
  const unknown = decode(0x04e10000);
  assert.equal([unknown.flow, unknown.mnemonic, unknown.stackChange], ["next", "add", null]);
  assert.ok(unknown.reads.equals(registers.all) && unknown.writes.equals(registers.all));
  assert.ok(unknown.overwrites.isEmpty);
});

test("a branch that the table lacks, or a word cut short, is invalid", () => {
  assert.is(decode(0xf4000040).flow, "invalid"); // cbgt
  const short = isa.decode(bytesOf(0xd503201f).subarray(0, 3), 0, 0);
  assert.equal([short.flow, short.length, String(short)], ["invalid", 4, "(bad)"]);
});

test("an instruction newer than Capstone is printed from its operands", () => {
  assert.is(String(decode(0xdac02020)), "abs x0, x1");
});

test("tells pages from whole addresses", () => {
  const scan = new Scan();
  const read = (word: number) =>
    isa.scan(bytesOf(word), 0, ADDRESS, scan) && [scan.dataAddress, scan.isPartialAddress];
  assert.equal(read(0xf0ffffe0), [0xffff_8000_0000, true]); // adrp x0, .-0x1000
  assert.equal(read(0x30000000), [ADDRESS + 1, false]); // adr x0, .+1
  assert.equal(read(0x58ffffe0), [ADDRESS - 4, false]); // ldr x0, .-4
});

test("marks the parts of sequences that must stay whole", () => {
  // ldaxr, stlxr, clrex, ldar; cpyfp, cpyfm, cpyfe
  const words = [0xc85ffc20, 0xc802fc20, 0xd5033f5f, 0xc8dffc20, 0x19010440, 0x19410440, 0x19810440];
  const parts = words.map((word) => decode(word).exclusive);
  assert.equal(parts, ["load", "store", "clear", null, "load", null, "store"]);
});

test("names conditions, prefetches and landing places", () => {
  assert.equal(decode(0x5400004b).condition, { name: "lt", code: 11 });
  assert.equal(decode(0x37000040).condition, { name: "tbnz", code: null });
  assert.is(decode(0xf9800411).memoryAccesses[0].prefetch, 17); // prfm pstl1strm, [x0, 8]
  const markers = [0xd503245f, 0xd503233f, 0xd503241f, 0xd503201f].map((word) => decode(word).isBranchMarker);
  assert.equal(markers, [true, true, false, false]); // bti c, paciasp, bti, nop
});

test("has text for each word of libc", () => {
  const text = textOf(targets.aarch64.library("libc.so.6"), targets.aarch64.tool("objcopy"));
  const words = new Set(new Uint32Array(Uint8Array.from(text).buffer));
  assert.equal(
    [...words].filter((word) => !/^[a-z]/.test(String(decode(word)))),
    [],
  );
});

test.run();
