import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import iced from "iced-x86";
import { hex, output, scratchFolder } from "test-support";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { type Instruction, isaFor, type MemoryAccess, RegisterSet, x86_64 } from "@bpatch/instruction";
import { randomEncodings } from "./samples.js";

const isa = isaFor("x86_64");
const { reg, registers } = x86_64;
const nameOf = (register: number) => registers.describe(register).name;

/** Assembles each key with binutils, to lie at 0x1000, and compares what `describe` says of it with the value. */
function check<T>(cases: Record<string, T>, describe: (instruction: Instruction) => T) {
  const folder = scratchFolder();
  const [source, object, binary] = ["a.s", "a.o", "a.bin"].map((name) => join(folder, name));
  const lines = Object.keys(cases);
  writeFileSync(source, `.intel_syntax noprefix\n${lines.map((line) => `${line}\n.balign 16\n`).join("")}`);
  output("as", ["-o", object, source]);
  output("objcopy", ["-O", "binary", "--only-section=.text", object, binary]);
  const code = readFileSync(binary);
  assert.equal(
    Object.fromEntries(lines.map((line, n) => [line, describe(isa.decode(code, 16 * n, 0x1000))])),
    cases,
  );
}

const names = (set: RegisterSet) => [...set].map(nameOf).join(" ").replace("of sf zf af cf pf", "status");

test("register use: what is read / surely overwritten / only perhaps or partly written", () => {
  check(
    {
      "mov eax, ebx": "rbx / rax / ",
      "mov ax, bx": "rbx /  / rax",
      "mov ah, bh": "rbx /  / rax",
      "sete dil": "zf /  / rdi",
      "cmovb eax, ecx": "rax rcx cf /  / rax",
      "xor r8d, r8d": " / r8 status / ",
      "xor al, ah": "rax / status / rax",
      "pxor xmm1, xmm1": " / xmm1 / ",
      "vpxor xmm1, xmm2, xmm2": " / xmm1 zmm1_upper / ",
      "inc rax": "rax / rax of sf zf af pf / ",
      "shl rax, cl": "rax rcx / rax / status",
      "shld rax, rbx, cl": "rax rcx rbx / rax / status",
      "shl eax, 32": "rax / rax / ",
      "rol rax, 3": "rax / rax of cf / ",
      "bsf eax, ecx": "rcx / status / rax",
      "div cl": "rax rcx / status / rax",
      cqo: "rax / rdx / ",
      "lock cmpxchg [rdi], esi": "rax rsi rdi / status / rax",
      "rep stosq": "rax rcx rdi df /  / rcx rdi",
      "repe cmpsb": "rcx rsi rdi df /  / rcx rsi rdi status",
      "mov rax, fs:[0x28]": "fs_base / rax / ",
      "nop dword ptr [rax+rax]": " /  / ",
      "prefetcht0 [rax+rbx]": "rax rbx /  / ",
      syscall: "rax rdx rsp rsi rdi r8 r9 r10 / rax rcx r11 / ",
      pushfq: "rsp status df / rsp / ",
      "rdsspq rax": " /  / rax",
      "movss xmm0, xmm1": "xmm0 xmm1 / xmm0 / ",
      "vaddps ymm0, ymm1, ymm2": "mxcsr xmm1 xmm2 zmm1_upper zmm2_upper / xmm0 zmm0_upper / mxcsr",
      "kmovd k1, eax": "rax / k1 / ",
      fld1: "x87 /  / x87",
      "fnstsw ax": "x87 /  / rax x87",
      emms: "x87 /  / x87",
      "stmxcsr [rsp]": "rsp mxcsr /  / ",
      "wrgsbase rax": "rax / gs_base / ",
    },
    ({ reads, writes, overwrites }) =>
      [reads, overwrites, writes.difference(overwrites)].map(names).join(" / "),
  );
});

test("a merging mask keeps the destination alive", () => {
  const merge = isa.decode(hex("62 f1 7c 49 10 c1"), 0, 0); // vmovups zmm0{k1}, zmm1
  const liveBefore = merge.reads.union(registers.vector.difference(merge.overwrites));
  assert.ok(liveBefore.includes(RegisterSet.of(reg.xmm0, reg.upper0, reg.k0 + 1)));
});

test("vzeroupper overwrites upper parts only, and xsave and xrstor touch all extended state", () => {
  const vzeroupper = isa.decode(hex("c5 f8 77"), 0, 0);
  assert.equal([...vzeroupper.writes], [...RegisterSet.range(reg.upper0, 16)]);
  assert.ok(vzeroupper.overwrites.equals(vzeroupper.writes));
  const state = registers.vector.union(registers.mask).union(registers.float);
  assert.ok(isa.decode(hex("0f ae 27"), 0, 0).reads.includes(state));
  const xrstor = isa.decode(hex("0f ae 2f"), 0, 0);
  assert.ok(xrstor.writes.includes(state) && xrstor.overwrites.isEmpty);
});

function describeAccess(access: MemoryAccess) {
  const { base, index, scale, displacement, segment, repeat, gather, bitOffset } = access;
  const terms = [segment, base].filter((each) => each !== null).map(nameOf);
  if (index !== null) terms.push(`${nameOf(index)}*${scale}`);
  if (displacement) terms.push(String(displacement));
  return [
    access.isLoad && "load",
    access.isStore && "store",
    access.prefetch !== null && `prefetch${access.prefetch}`,
    `${access.size}@${terms.join("+")}`,
    access.isPcRelative && "pc",
    access.addressSize === 4 && "addr32",
    access.indexSize === 1 && "byte-index",
    access.isConditional && "if",
    access.isNonTemporal && "nt",
    repeat && `repeat:${repeat.until ?? nameOf(repeat.counter)}`,
    gather && `lanes:${gather.lanes}x${gather.indexSize}`,
    bitOffset && `bit:${nameOf(bitOffset.register)}`,
  ]
    .filter(Boolean)
    .join(" ");
}

test("memory accesses", () => {
  check(
    {
      "lea rax, [rdi+8]": "",
      "nop dword ptr [rax]": "",
      "mov eax, [rdi+rsi*4-8]": "load 4@rdi+rsi*4+-8",
      "add byte ptr [r13], 1": "load store 1@r13",
      "mov eax, [rip+16]": "load 4@4118 pc",
      "vmovdqu ymm0, [rip+16]": "load 32@4120 pc",
      "mov rax, fs:[-8]": "load 8@fs_base+-8",
      "mov eax, [ebx-4]": "load 4@rbx+-4 addr32",
      "movabs al, [0x112233445566]": `load 1@${0x112233445566}`,
      "push qword ptr [rax]": "load 8@rax, store 8@rsp+-8",
      "pop qword ptr [rsp+8]": "store 8@rsp+16, load 8@rsp",
      "call [rax]": "load 8@rax, store 8@rsp+-8",
      ret: "load 8@rsp",
      leave: "load 8@rbp",
      movsq: "store 8@rdi, load 8@rsi",
      "rep movsb": "store 1@rdi if repeat:rcx, load 1@rsi if repeat:rcx",
      "repne scasb": "load 1@rdi if repeat:equal",
      "repe cmpsw": "load 2@rsi if repeat:different, load 2@rdi if repeat:different",
      "cmova rax, [rbx]": "load 8@rbx if",
      "seta [rbx]": "store 1@rbx",
      xlatb: "load 1@rbx+rax*1 byte-index",
      "bts [rdi], rax": "load store 8@rdi bit:rax",
      "fld tbyte ptr [rbp-16]": "load 10@rbp+-16",
      "lock cmpxchg16b [rdi]": "load store 16@rdi",
      "movntdq [rdi], xmm0": "store 16@rdi nt",
      "prefetchnta [rdi]": "prefetch0 1@rdi nt",
      "prefetcht1 [rdi+64]": "prefetch2 1@rdi+64",
      "prefetchw [rdi]": "prefetch5 1@rdi",
      "vmovups zmm0, [rax+128]": "load 64@rax+128",
      "vaddps zmm0, zmm1, dword bcst [rax+8]": "load 4@rax+8",
      "vmovdqu8 [rdi]{k1}, ymm16": "store 32@rdi if",
      "vpgatherdq ymm0, [rax+xmm1*8], ymm2": "load 8@rax+xmm1*8 if lanes:4x4",
      "vpgatherdq xmm0, [rax+xmm1*8], xmm2": "load 8@rax+xmm1*8 if lanes:2x4",
    },
    ({ memoryAccesses }) => memoryAccesses.map(describeAccess).join(", "),
  );
});

test("changes to the stack pointer", () => {
  check(
    {
      "mov rax, rsp": 0,
      "push rbp": -8,
      "push ax": -2,
      popfq: 8,
      "call rax": -8,
      "ret 16": 24,
      "sub rsp, 0x1000": -0x1000,
      "sub rsp, -128": 128,
      "lea rsp, [rsp-128]": -128,
      "enter 32, 0": -40,
      "lea rsp, [rbp-16]": null,
      "sub rsp, rax": null,
      "add esp, 8": null,
      "and rsp, -16": null,
      "pop rsp": null,
      leave: null,
    },
    ({ stackChange }) => stackChange,
  );
});

test("conditions", () => {
  check(
    {
      "jne .": "ne 5",
      "jg .+1000": "g 15",
      "cmovae eax, ebx": "ae 3",
      "setp al": "p 10",
      "fcmovnbe st, st(1)": "a 7",
      "jrcxz .": "jrcxz null",
      "jecxz .": "jecxz null",
      "loopne .": "loopne null",
      "jmp .": null,
      "kandw k1, k2, k3": null,
    },
    ({ condition }) => condition && `${condition.name} ${condition.code}`,
  );
});

test("operands, text and the place of a displacement", () => {
  const compare = isa.decode(hex("90 80 3d 10 00 00 00 ff"), 1, 0x1000);
  assert.is(String(compare), "cmp byte ptr [0x1017], 0xff");
  assert.equal(compare.pcRelative, { address: 0x1017, offset: 2, size: 4 });
  assert.equal(compare.operands[1], { kind: "immediate", value: -1n, size: 1 });
  assert.equal(isa.decode(hex("0f b6 c4"), 0, 0).operands, [
    { kind: "register", register: reg.rax, size: 4, offset: 0 },
    { kind: "register", register: reg.rax, size: 1, offset: 1 },
  ]);
  const call = isa.decode(hex("e8 fb 00 00 00"), 0, 0x1000);
  assert.equal([String(call), call.target, call.end], ["call 0x1100", 0x1100, 0x1005]);
});

test("invalid bytes may read and write anything, and overwrite nothing", () => {
  const bytes = hex("31 c0 06"); // xor eax, eax; then no instruction
  const invalid = isa.decode(bytes, 2, 0);
  assert.equal(
    [invalid.flow, invalid.length, String(invalid), invalid.stackChange],
    ["invalid", 1, "(bad)", null],
  );
  assert.ok(
    invalid.reads.equals(registers.all) && invalid.writes.equals(registers.all) && invalid.overwrites.isEmpty,
  );
  assert.is(names(registers.general.difference(isa.registerUse(bytes, 0, 3).reads)), "rax");
  assert.is(isa.decode(bytes, 3, 0).flow, "invalid");
  assert.throws(() => isa.decode(bytes, -1, 0), /offset -1/);
  assert.throws(() => x86_64.layoutOf(invalid), /no x86-64 instruction/);
});

test("any bytes give a consistent answer, and leak nothing in iced", () => {
  const sweep = () => {
    for (const bytes of randomEncodings(7, 20_000)) {
      const instruction = isa.decode(bytes, 0, 0x1000);
      const { reads, writes, overwrites, memoryAccesses } = instruction;
      const addressed = memoryAccesses.flatMap(({ base, index }) =>
        [base, index].filter((each) => each !== null),
      );
      const isConsistent =
        writes.includes(overwrites) &&
        registers.all.includes(reads.union(writes)) &&
        reads.includes(RegisterSet.from(addressed));
      if (!isConsistent || String(instruction) === "") assert.unreachable(String(instruction));
    }
    return (iced as unknown as { __wasm: { memory: { buffer: ArrayBuffer } } }).__wasm.memory.buffer
      .byteLength;
  };
  assert.is(sweep(), sweep());
});

test("registers are found by name and by DWARF number", () => {
  assert.equal(
    [0, 1, 2, 3, 4, 5, 6, 7, 17, 67].map((n) => nameOf(registers.byDwarfNumber(n) ?? -1)).join(" "),
    "rax rdx rcx rbx rsi rdi rbp rsp xmm0 xmm16",
  );
  assert.is(registers.byName("r11"), reg.r11);
  assert.is(registers.byName("x0"), null);
  for (const register of registers.all) assert.ok(registers[registers.describe(register).kind].has(register));
});

test.run();
