import { i386 } from "@bpatch/instruction";
import { targets } from "test-support";
import { test } from "uvu";
import { Assembler, cc } from "../../src/i386/assembler.js";
import { CodeBuffer } from "../../src/index.js";
import { SseAssembler } from "../../src/x86/snippet/sse.js";
import { assertAssembles, type Case } from "./against-gas.js";

const { eax, ecx, edx, ebx, esp, ebp, esi, edi } = i386.reg;
const sse = (asm) => new SseAssembler(asm);

test("IA-32 instructions are those of the GNU assembler", () => {
  const places = {
    "[esp]": { base: esp },
    "[ebp]": { base: ebp },
    "[esi-128]": { base: esi, displacement: -128 },
    "[esp+128]": { base: esp, displacement: 128 },
    "[ebx+edi*8+4]": { base: ebx, index: edi, scale: 8, displacement: 4 },
    "ds:0xf7001004": { absolute: 0xf7001000, displacement: 4 },
  };
  assertAssembles(targets.i386, new Assembler(new CodeBuffer()), ".intel_syntax noprefix", [
    ["1: jecxz 1b", (asm) => asm.jecxz(asm.buffer.bind())],
    ["1: {disp32} jg 1b", (asm) => asm.jcc(cc.g, asm.buffer.bind())],
    [".byte 0xe9; .long -0x1000000d", (asm) => asm.jmp(0xf0000000)],
    ["call 1f; 1: pop edi", (asm) => asm.loadOwnAddress(edi)],
    ["mov esi, 0xf7001000", (asm) => asm.loadAddress(esi, 0xf7001000)],
    ["push 0xf7001000", (asm) => asm.pushAddress(0xf7001000)],
    ["push 0xfffffff0", (asm) => asm.push(0xfffffff0n)],
    ["mov ecx, gs", (asm) => asm.readGs(ecx)],
    ["mov ecx, gs:[eax]", (asm) => asm.mov(ecx, { segment: "gs", base: eax })],
    ["shld edx, eax, cl", (asm) => asm.doubleShift("shld", edx, eax, "cl")],
    ["shrd eax, edx, 31", (asm) => asm.doubleShift("shrd", eax, edx, 31n)],
    ["imul edx, edx, -4097", (asm) => asm.imul(edx, -4097n)],
    ["int 0x80", (asm) => asm.plain("int80")],
    ["endbr32", (asm) => asm.plain("endbr32")],
    ...Object.entries(places).flatMap(([text, place]): Case<Assembler>[] => [
      [`mov ebx, ${text}`, (asm) => asm.mov(ebx, place)],
      [`mov ${text}, dl`, (asm) => asm.mov(place, edx, 1)],
      [`mov word ptr ${text}, -2`, (asm) => asm.mov(place, -2n, 2)],
      [`movsx edi, byte ptr ${text}`, (asm) => asm.movsx(edi, place, 1)],
      [`movzx edi, word ptr ${text}`, (asm) => asm.movzx(edi, place, 2)],
      [`adc dword ptr ${text}, 0x80000000`, (asm) => asm.arithmetic("adc", place, 0x80000000n)],
      [`mul dword ptr ${text}`, (asm) => asm.unary("mul", place)],
      [`xchg ${text}, esi`, (asm) => asm.xchg(place, esi)],
      [`cmpxchg8b ${text}`, (asm) => asm.cmpxchg8b(place)],
      [`pop dword ptr ${text}`, (asm) => asm.pop(place)],
      [`movq xmm7, ${text}`, (asm) => sse(asm).loadWord(7, place)],
      [`movlps ${text}, xmm1`, (asm) => sse(asm).half("store", 1, place)],
      [`movhps xmm2, ${text}`, (asm) => sse(asm).half("load", 2, place, 1)],
      [`xsave ${text}`, (asm) => sse(asm).state("xsave", place)],
      [`fild qword ptr ${text}`, (asm) => sse(asm).x87Memory("fild64", place)],
      [`fstp tbyte ptr ${text}`, (asm) => sse(asm).x87Memory("fstp80", place)],
    ]),
  ]);
});

test.run();
