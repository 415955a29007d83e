import { ppc64, RegisterSet } from "@bpatch/instruction";
import { targets } from "test-support";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { CodeBuffer, Label } from "../../src/index.js";
import { Assembler, cc } from "../../src/ppc64/assembler.js";
import { emitWithBase } from "../../src/ppc64/snippet/rerun.js";
import { VsxWriter } from "../../src/ppc64/snippet/vectors.js";
import { assembled, assertAssembles, at, type Case, here, testing } from "./against-gas.js";

const { f0, v0, fpscr, vscr } = ppc64.reg;
const HEADER = ".machine power9";
const check = (cases: Case<Assembler>[]) =>
  assertAssembles(targets.ppc64, new Assembler(new CodeBuffer()), HEADER, cases);
const vsx = (asm) => new VsxWriter(asm);
const spare = () => 9;

test("POWER's integer instructions are those of the GNU assembler", () => {
  const binaries = {
    add: "+",
    sub: "-",
    and: "&",
    or: "|",
    xor: "^",
    mulld: "*",
    divdu: "/",
    sld: "<<",
    srd: ">>",
  } as const;
  check([
    ...Object.entries(binaries).map(([name, operator]): Case<Assembler> => [
      `${name} 3, 20, 31`,
      (asm) => asm.binary(operator, false, 3, 20, 31),
    ]),
    ["divd 3, 4, 5", (asm) => asm.binary("/", true, 3, 4, 5)],
    ["srad 3, 4, 5", (asm) => asm.binary(">>", true, 3, 4, 5)],
    ["neg 3, 4", (asm) => asm.negate(3, 4)],
    ["mr 3, 1", (asm) => asm.move(3, 1)],
    ["li 0, -32768", (asm) => asm.constant(0, -32768n)],
    ["lis 3, 0; ori 3, 3, 0x8000", (asm) => asm.constant(3, 0x8000n)],
    ["li 3, 0; oris 3, 3, 0x8000", (asm) => asm.constant(3, 2n ** 31n)],
    ["lis 3, -0x8000; sldi 3, 3, 32", (asm) => asm.constant(3, -(2n ** 63n))],
    [
      "lis 3, 0x123; ori 3, 3, 0x4567; sldi 3, 3, 32; oris 3, 3, 0x89ab; ori 3, 3, 0xcdef",
      (asm) => asm.constant(3, 0x123456789abcdefn),
    ],
    ["addi 1, 1, -32768", (asm) => asm.addImmediate(1, 1, -32768)],
    ["addis 3, 1, 1; addi 3, 3, -32768", (asm) => asm.addImmediate(3, 1, 32768)],
    ["lis 9, 0x7fff; ori 9, 9, 0x8000; add 3, 3, 9", (asm) => asm.add(3, 3, 0x7fff8000, spare)],
    ...[1, 31, 32, 63].flatMap((count): Case<Assembler>[] => [
      [`sldi 3, 4, ${count}`, (asm) => asm.shift("<<", false, 3, 4, count)],
      [`srdi 3, 4, ${count}`, (asm) => asm.shift(">>", false, 3, 4, count)],
      [`sradi 3, 4, ${count}`, (asm) => asm.shift(">>", true, 3, 4, count)],
      [`clrldi 3, 4, ${64 - count}`, (asm) => asm.keepLowBits(3, 4, count)],
    ]),
    ["extsb 3, 4; extsh 3, 4; extsw 3, 4", (asm) => [1, 2, 4].map((size) => asm.extendSign(3, 4, size))],
    ...(["nop", "trap", "sc", "sync", "lwsync", "isync", "bctr", "bctrl", "blr"] as const).map(
      (name): Case<Assembler> => [name, (asm) => asm.plain(name)],
    ),
    ...(["lr", "ctr", "xer", "cr"] as const).map((name): Case<Assembler> => [
      `mf${name} 5; mt${name} 6`,
      (asm) => [asm.readSpecial(5, name), asm.writeSpecial(name, 6)],
    ]),
    ["mftb 5", (asm) => asm.readSpecial(5, "tb")],
  ]);
});

test("so are its loads, stores and atomic operations", () => {
  const sized = [
    [1, "b", "z"],
    [2, "h", "z"],
    [4, "w", "z"],
    [8, "d", ""],
  ] as const;
  check([
    ...sized.flatMap(([size, width, zeros]): Case<Assembler>[] => [
      [`l${width}${zeros} 3, 32764(1)`, (asm) => asm.load(3, at(1, 32764), size)],
      [`st${width} 3, -32768(31)`, (asm) => asm.store(3, at(31, -32768), size)],
      [`l${width}arx 3, 0, 4`, (asm) => asm.loadReserved(3, 4, size)],
      [`1: st${width}cx. 3, 0, 4; bne 1b`, (asm) => asm.storeConditional(3, 4, size, false, here(asm))],
    ]),
    [
      "lbz 3, 4(5); extsb 3, 3; lha 3, 4(5); lwa 3, 4(5)",
      (asm) => [1, 2, 4].map((size) => asm.load(3, at(5, 4), size, true)),
    ],
    ["stdu 1, -608(1)", (asm) => asm.storeAndUpdate(1, at(1, -608))],
  ]);
  assert.throws(() => new Assembler(new CodeBuffer()).load(3, at(0, 8), 8), /r0 cannot be a base/);
  assert.throws(() => new Assembler(new CodeBuffer()).load(3, at(4, 6), 8), /no access of 8 bytes/);
});

test("so are its branches, and its ways to an address", () => {
  check([
    ["b .+0x1fffffc", (asm) => asm.jmp(0x1fffffc)],
    [
      "mflr 9; bcl 20, 31, .+4; mflr 3; mtlr 9; addis 3, 3, 0x1235; addi 3, 3, -0x8000",
      (asm) => asm.loadRelative(3, 0x1234800c, spare),
    ],
    ["1: bl 1b", (asm) => asm.call(here(asm))],
    ["1: cmpld 3, 4; blt 1b", (asm) => asm.branchOn(testing("<", false, true), 3, 4, here(asm))],
    ["1: cmpd 3, 4; bge 1b", (asm) => asm.branchOn(testing("<", true, false), 3, 4, here(asm))],
    ["1: cmpdi 3, -32768; ble 1b", (asm) => asm.branchOn(testing("<=", true, true), 3, -32768n, here(asm))],
    ["1: cmpldi 3, 65535; beq 1b", (asm) => asm.branchOn(testing("!=", false, false), 3, 65535n, here(asm))],
    ["1: bns 2f; b 1b; 2:", (asm) => Object.assign(asm, { hasFarLabels: true }).jcc(cc.so, true, here(asm))],
    [
      "1: bcl 20, 31, .+4; mflr 3; addis 3, 3, 0; addi 3, 3, -4",
      (asm) => Object.assign(asm, { mayChangeLink: true }).loadRelative(3, here(asm), spare),
    ],
  ]);
});

test("so are its floating-point and vector instructions", () => {
  const work = () => at(1, 48);
  const state = (asm, ...registers) => vsx(asm).stateFor(RegisterSet.of(...registers), f0 + 7);
  check([
    ["sldi 9, 3, 32; mtvsrd 31, 9; xscvspdpn 31, 31", (asm) => vsx(asm).fromBits(f0 + 31, 3, "float", spare)],
    ["xscvdpspn 31, 31; mfvsrd 3, 31; srdi 3, 3, 32", (asm) => vsx(asm).toBits(3, f0 + 31, "float")],
    ["mfvsrd 3, 63", (asm) => vsx(asm).getWord(3, v0 + 31, 1, work, spare)],
    [
      "addi 9, 1, 48; stxvd2x 34, 0, 9; std 3, 8(9); lxvd2x 34, 0, 9",
      (asm) => vsx(asm).setWord(v0 + 2, 3, 0, work, spare),
    ],
    ["fmuls 1, 1, 2", (asm) => vsx(asm).arithmetic("*", f0 + 1, f0 + 2, "float")],
    ["fsub 1, 1, 2", (asm) => vsx(asm).arithmetic("-", f0 + 1, f0 + 2, "double")],
    [
      "mtvsrd 5, 4; fcfid 5, 5; mfvsrd 3, 5",
      (asm) => vsx(asm).convert(3, 4, "signed", "double", f0 + 5, spare),
    ],
    [
      "mtvsrd 5, 4; fctidz 5, 5; mfvsrd 3, 5",
      (asm) => vsx(asm).convert(3, 4, "double", "signed", f0 + 5, spare),
    ],
    [
      "1: fcmpu 0, 1, 2; cror 1, 1, 2; ble 1b",
      (asm) => vsx(asm).branchOn({ operator: ">=", when: false } as never, f0 + 1, f0 + 2, here(asm)),
    ],
    ["li 9, 0; mtvsrd 5, 9; mtfsf 0xff, 5, 1, 0", (asm) => vsx(asm).setDefaultModes(f0 + 5, spare)],
    ["mffs 7; addi 9, 1, 32; stxvd2x 7, 0, 9", (asm) => state(asm, fpscr).save(at(1, 32), spare)],
    [
      "addi 9, 1, 48; lxvd2x 32, 0, 9; mtvscr 0; addi 9, 1, 32; lxvd2x 32, 0, 9",
      (asm) => state(asm, vscr).restore(at(1, 32), spare),
    ],
  ]);
});

test("each form of access can be sent to the address in another register", () => {
  const forms = {
    "lwz 3, 32767(1)": "lwz 3, 0(9)",
    "stbu 3, -1(4)": "stb 3, 0(9)",
    "lfdu 3, 8(4)": "lfd 3, 0(9)",
    "lwa 3, -4(4)": "lwa 3, 0(9)",
    "ldu 3, 8(4)": "ld 3, 0(9)",
    "stdu 3, 8(4)": "std 3, 0(9)",
    "lxssp 3, 4(4)": "lxssp 3, 0(9)",
    "stxsd 3, 12(4)": "stxsd 3, 0(9)",
    "stxv 35, -16(4)": "stxv 35, 0(9)",
    "lhaux 3, 4, 5": "lhax 3, 0, 9",
    "stfsux 3, 4, 5": "stfsx 3, 0, 9",
    "lxvd2x 35, 0, 5": "lxvd2x 35, 0, 9",
    "lvx 3, 4, 5": "lvx 3, 0, 9",
    "addpcis 3, 5": "mr 3, 9",
  };
  const code = assembled(targets.ppc64, HEADER, [...Object.keys(forms), "lxvl 3, 4, 5"]);
  const rebase = (asm, index) => emitWithBase(asm, ppc64.isa.decode(code, 4 * index, 4 * index), 9);
  check(Object.values(forms).map((text, index) => [text, (asm) => rebase(asm, index)]));
  assert.throws(
    () => rebase(new Assembler(new CodeBuffer()), code.length / 4 - 1),
    /cannot be given another address/,
  );
});

test("what is out of reach is an error", () => {
  const far = Object.assign(new Label(), { offset: 2 ** 15 });
  for (const write of [
    (asm) => asm.jmp(2 ** 25),
    (asm) => asm.loadRelative(3, 2 ** 31, spare),
    (asm) => asm.jcc(cc.eq, true, far),
  ]) {
    const asm = new Assembler(new CodeBuffer());
    write(asm);
    assert.throws(() => asm.buffer.link(0), /out of reach/);
  }
});

test.run();
