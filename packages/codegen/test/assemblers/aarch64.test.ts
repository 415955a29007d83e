import { aarch64, RegisterSet } from "@bpatch/instruction";
import { targets } from "test-support";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { Assembler, cc } from "../../src/aarch64/assembler.js";
import { emitWithBase } from "../../src/aarch64/snippet/rerun.js";
import { SimdWriter } from "../../src/aarch64/snippet/vectors.js";
import { CodeBuffer, Label } from "../../src/index.js";
import { assembled, assertAssembles, at, type Case, here, testing } from "./against-gas.js";

const { sp, v0, p0, ffr } = aarch64.reg;
const HEADER = ".arch armv8.5-a+sve";
const check = (cases: Case<Assembler>[]) =>
  assertAssembles(targets.aarch64, new Assembler(new CodeBuffer()), HEADER, cases);
const simd = (asm, ...features) =>
  new SimdWriter(asm, { processorFeatures: () => new Set(features) } as never);

test("AArch64's integer instructions are those of the GNU assembler", () => {
  const binaries = {
    add: "+",
    sub: "-",
    and: "&",
    orr: "|",
    eor: "^",
    mul: "*",
    udiv: "/",
    lsl: "<<",
    lsr: ">>",
  } as const;
  check([
    ...Object.entries(binaries).map(([name, operator]): Case<Assembler> => [
      `${name} x1, x20, x30`,
      (asm) => asm.binary(operator, false, 1, 20, 30),
    ]),
    ["sdiv x1, x2, x3", (asm) => asm.binary("/", true, 1, 2, 3)],
    ["asr x1, x2, x3", (asm) => asm.binary(">>", true, 1, 2, 3)],
    ["mov x3, x30", (asm) => asm.move(3, 30)],
    ["mov x3, sp", (asm) => asm.move(3, sp)],
    ["mov x3, 0", (asm) => asm.constant(3, 0n)],
    ["mov x3, -1", (asm) => asm.constant(3, -1n)],
    ["mov x3, 0x8000000000000000", (asm) => asm.constant(3, -(2n ** 63n))],
    ["mov x3, 0xabcd0000; movk x3, 0x1234, lsl 48", (asm) => asm.constant(3, 0x1234_0000_abcd_0000n)],
    ["movn x3, 0x1233; movk x3, 0xfffe, lsl 32", (asm) => asm.constant(3, -0x1_0000_1234n)],
    ["add x1, sp, 4095", (asm) => asm.addImmediate(1, sp, 4095)],
    ["sub sp, sp, 4096", (asm) => asm.addImmediate(sp, sp, -4096)],
    ["add x1, x2, 0xfff000; add x1, x1, 1", (asm) => asm.addImmediate(1, 2, 0xfff001)],
    ["mov x1, 0x1000000; add x1, sp, x1", (asm) => asm.add(1, sp, 0x1000000, () => 9)],
    ["mov x9, 0x1000000; add x1, x1, x9", (asm) => asm.add(1, 1, 0x1000000, () => 9)],
    ["lsl x1, x2, 63", (asm) => asm.shift("<<", false, 1, 2, 63)],
    ["lsr x1, x2, 1", (asm) => asm.shift(">>", false, 1, 2, 1)],
    ["asr x1, x2, 33", (asm) => asm.shift(">>", true, 1, 2, 33)],
    ["ubfx x1, x2, 0, 12", (asm) => asm.keepLowBits(1, 2, 12)],
    ["sxth x1, w2", (asm) => asm.extendSign(1, 2, 2)],
    ...(["nop", "bti c", "bti j", "bti jc", "clrex", "isb", "xpaclri", "autiasp", "autibsp"] as const).map(
      (name): Case<Assembler> => [name, (asm) => asm.plain(name)],
    ),
    ["brk 0", (asm) => asm.plain("brk")],
    ["svc 0", (asm) => asm.plain("svc")],
    ["dmb ish", (asm) => asm.plain("dmb")],
    ...(["nzcv", "fpcr", "fpsr", "tpidr_el0", "cntvct_el0", "id_aa64pfr0_el1"] as const).map(
      (name): Case<Assembler> => [`mrs x17, ${name}`, (asm) => asm.mrs(17, name)],
    ),
    ["msr nzcv, x17", (asm) => asm.msr("nzcv", 17)],
  ]);
});

test("so are its loads, stores and atomic operations", () => {
  const sized = [
    [1, "b", "w"],
    [2, "h", "w"],
    [4, "", "w"],
    [8, "", "x"],
  ] as const;
  check([
    ...sized.flatMap(([size, suffix, r]): Case<Assembler>[] => [
      [`ldr${suffix} ${r}1, [sp, ${4095 * size}]`, (asm) => asm.load(1, at(sp, 4095 * size), size)],
      [`stur${suffix} ${r}1, [x2, -256]`, (asm) => asm.store(1, at(2, -256), size)],
      [`ldxr${suffix} ${r}1, [x2]`, (asm) => asm.loadReserved(1, 2, size, false)],
      [`ldaxr${suffix} ${r}1, [x2]`, (asm) => asm.loadReserved(1, 2, size, true)],
      [
        `1: stxr${suffix} w3, ${r}1, [x2]; cbnz w3, 1b`,
        (asm) => asm.storeConditional(1, 2, size, false, here(asm), () => 3),
      ],
      [
        `1: stlxr${suffix} w3, ${r}1, [x2]; cbnz w3, 1b`,
        (asm) => asm.storeConditional(1, 2, size, true, here(asm), () => 3),
      ],
      [`stadd${suffix} ${r}1, [x2]`, (asm) => asm.atomicAdd(undefined, 1, 2, size)],
      [`ldaddal${suffix} ${r}1, ${r}3, [x2]`, (asm) => asm.atomicAdd(3, 1, 2, size)],
    ]),
    ["ldrsb x1, [x2, 1]", (asm) => asm.load(1, at(2, 1), 1, true)],
    ["ldursw x1, [x2, 255]", (asm) => asm.load(1, at(2, 255), 4, true)],
    [
      "stp x1, x2, [sp, 496]; str x3, [sp, 512]; str x4, [sp, 520]",
      (asm) => asm.transferAll("store", [1, 2, 3, 4], at(sp, 496)),
    ],
    ["stp x16, x17, [sp, -16]!", (asm) => asm.pair("store", 16, 17, at(sp, -16), "before")],
    ["ldp x16, x17, [sp], 16", (asm) => asm.pair("load", 16, 17, at(sp, 16), "after")],
  ]);
});

test("so are its branches", () => {
  check([
    ["b .+0x7fffffc", (asm) => asm.jmp(0x7fffffc)],
    ["1: bl 1b", (asm) => asm.call(here(asm))],
    [
      "br x16; blr x17; ret; ret x16",
      (asm) => [asm.jmpIndirect(16), asm.callIndirect(17), asm.ret(), asm.ret(16)],
    ],
    ["adr x5, .", (asm) => asm.loadOwnAddress(5)],
    [".inst 0xf07fffe5", (asm) => asm.adrp(5, 0xffff_f123)],
    ["1: cbz x3, 1b", (asm) => asm.branchOn(testing("!=", true, false), 3, 0n, here(asm))],
    ["1: cmp x3, x4; b.lo 1b", (asm) => asm.branchOn(testing("<", false, true), 3, 4, here(asm))],
    ["1: cmn x3, 4095; b.gt 1b", (asm) => asm.branchOn(testing("<=", true, false), 3, -4095n, here(asm))],
    ...Object.entries(cc).map(([name, code]): Case<Assembler> => [
      `1: b.${name} 1b`,
      (asm) => asm.jcc(code, here(asm)),
    ]),
    ["1: b.ne 2f; b 1b; 2:", (asm) => Object.assign(asm, { hasFarLabels: true }).jcc(cc.eq, here(asm))],
  ]);
});

test("so are its floating-point and vector instructions", () => {
  const save = (asm, registers, ...features) => {
    const spares = [10, 9];
    simd(asm, ...features)
      .stateFor(RegisterSet.from(registers))
      .save(at(sp, 0), () => spares.pop());
  };
  check([
    ["fmov d31, x1; fmov x2, d31", (asm) => [simd(asm).fromBits(v0 + 31, 1), simd(asm).toBits(2, v0 + 31)]],
    ["fmov x2, v7.d[1]", (asm) => simd(asm).getWord(2, v0 + 7, 1)],
    ["mov v7.d[1], x2", (asm) => simd(asm).setWord(v0 + 7, 2, 1)],
    ["fadd s1, s1, s2", (asm) => simd(asm).arithmetic("+", v0 + 1, v0 + 2, "float")],
    ["fdiv d1, d1, d2", (asm) => simd(asm).arithmetic("/", v0 + 1, v0 + 2, "double")],
    ["scvtf s3, x2; fmov x1, d3", (asm) => simd(asm).convert(1, 2, "signed", "float", v0 + 3)],
    ["fmov d3, x2; fcvtzs x1, d3", (asm) => simd(asm).convert(1, 2, "double", "signed", v0 + 3)],
    ["fmov d3, x2; fcvt d3, s3; fmov x1, d3", (asm) => simd(asm).convert(1, 2, "float", "double", v0 + 3)],
    [
      "add x9, sp, 16; stp q0, q5, [x9]; str q31, [x9, 32]",
      (asm) => save(asm, [v0, v0 + 5, v0 + 31], "asimd"),
    ],
    [
      `add x9, sp, 16; str p0, [x9]; str p15, [x9, 15, mul vl]; rdffr p0.b; str p0, [x9, 16, mul vl]; ldr p0, [x9]
       str z31, [x9, 3, mul vl]`,
      (asm) => save(asm, [v0 + 31, p0 + 15, ffr], "sve"),
    ],
  ]);
});

test("each form of access can be sent to the address in another register", () => {
  const forms = {
    "ldr w1, [sp, 16380]": "ldr w1, [x9]",
    "strb w1, [x2, -1]": "sturb w1, [x9]",
    "ldr q1, [x2, 16]!": "ldr q1, [x9, 0]!",
    "ldrsh x1, [x2], -2": "ldrsh x1, [x9], 0",
    "ldrsw x1, [x2, w3, sxtw 2]": "ldrsw x1, [x9]",
    "str q1, [x2, x3, lsl 4]": "str q1, [x9]",
    "stp d1, d2, [x3, -512]": "stp d1, d2, [x9]",
    "ldapur x1, [x2, -8]": "ldapur x1, [x9]",
    "ldar w1, [x2]": "ldar w1, [x9]",
    "casal x1, x2, [x3]": "casal x1, x2, [x9]",
    "swp x1, x2, [x3]": "swp x1, x2, [x9]",
    "ld2 {v1.4s, v2.4s}, [x3], x4": "ld2 {v1.4s, v2.4s}, [x9]",
    "st2 {v1.h, v2.h}[5], [x3], 4": "st2 {v1.h, v2.h}[5], [x9]",
    "ldrsw x1, .": "ldrsw x1, [x9]",
    "ldr q1, .": "ldr q1, [x9]",
    "prfm pldl1keep, .": "prfm pldl1keep, [x9]",
    "adr x1, .": "mov x1, x9",
  };
  const code = assembled(targets.aarch64, HEADER, [...Object.keys(forms), "ldraa x1, [x2]"]);
  const rebase = (asm, index) => emitWithBase(asm, aarch64.isa.decode(code, 4 * index, 4 * index), 9);
  check(Object.values(forms).map((text, index) => [text, (asm) => rebase(asm, index)]));
  assert.throws(
    () => rebase(new Assembler(new CodeBuffer()), code.length / 4 - 1),
    /cannot be given another address/,
  );
});

test("a branch that is out of reach is an error", () => {
  const far = new Label();
  const writes = [
    (asm) => asm.jmp(2 ** 27),
    (asm) => asm.adrp(0, 2 ** 32),
    (asm) => asm.jcc(cc.eq, Object.assign(far, { offset: 2 ** 20 })),
  ];
  for (const write of writes) {
    const asm = new Assembler(new CodeBuffer());
    write(asm);
    assert.throws(() => asm.buffer.link(0), /out of reach/);
  }
});

test.run();
