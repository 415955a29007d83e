import { conditionNames } from "../scan.js";

/*
 * The instructions that compilers use most, so that analysing ordinary code needs no iced-x86. A row is
 *
 *   [mandatory prefix:]opcode[-last][/reg field]  mnemonic  operand...  [; implied effect...]
 *
 * Mnemonics joined by | are those for operands of 4 and of 8 bytes. An operand is an access, a place and a width:
 *   access  (none) read, = written, + both, ? read and perhaps replaced, & only its address, _ ignored
 *   place   E ModRM r/m, G ModRM reg, Z in the opcode, A rax, C rcx, I immediate, 1 one, J branch target,
 *           O memory at an address that follows the opcode,
 *           V ModRM reg as a vector, W ModRM r/m as a vector (whose width is that of memory)
 *   width   b 1, w 2, d 4, q 8, x 16, v 2, 4 or 8 by the prefixes, y 4 or 8 by REX.W, n a word
 * An implied effect is an access to a register or to flags (some of oszacp, in that order), or one of these:
 *   push, pop  moves rsp by a word and accesses the slot      shift    writes flags only if its count is not 0
 *   zeroes     reads nothing given one register twice    wide     the row does not cover 2-byte operands
 *   32, 64  the row covers only code of that many bits
 *   memory, registers  the row covers only that kind of r/m
 */

const hex = (opcode: number) => opcode.toString(16).padStart(2, "0");

function arithmeticRows(): string[] {
  return ["add", "or", "adc", "sbb", "and", "sub", "xor", "cmp"].flatMap((name, n) => {
    const access = name === "cmp" ? "" : "+";
    const flags = name === "adc" || name === "sbb" ? "c =oszacp" : "=oszacp";
    const effects = name === "xor" || name === "sub" ? `${flags} zeroes` : flags;
    const pairs = ["Eb Gb", "Ev Gv", "Gb Eb", "Gv Ev", "Ab Ib", "Av Iv"];
    return [
      ...pairs.map((operands, form) => `${hex(8 * n + form)} ${name} ${access}${operands} ; ${effects}`),
      `80/${n} ${name} ${access}Eb Ib ; ${flags}`,
      `81/${n} ${name} ${access}Ev Iv ; ${flags}`,
      `83/${n} ${name} ${access}Ev Iv ; ${flags}`,
    ];
  });
}

function shiftRows(): string[] {
  const forms = { c0: "+Eb Ib", c1: "+Ev Ib", d0: "+Eb 1b", d1: "+Ev 1b", d2: "+Eb Cb", d3: "+Ev Cb" };
  return Object.entries({ rol: 0, ror: 1, shl: 4, shr: 5, sar: 7 }).flatMap(([name, n]) =>
    Object.entries(forms).map(
      ([opcode, operands]) => `${opcode}/${n} ${name} ${operands} ; =${n < 2 ? "oc" : "oszacp"} shift`,
    ),
  );
}

function conditionalRows(): string[] {
  return conditionNames.flatMap((name, code) => {
    const flags = ["o", "c", "z", "zc", "s", "p", "os", "osz"][code >> 1];
    return [
      `${hex(0x70 + code)} j${name} Jn ; ${flags}`,
      `0f${hex(0x80 + code)} j${name} Jn ; ${flags}`,
      `0f${hex(0x40 + code)} cmov${name} ?Gv Ev ; ${flags}`,
      `0f${hex(0x90 + code)} set${name} =Eb ; ${flags}`,
    ];
  });
}

const integerRows = `
40-47 inc +Zv ; =oszap 32
48-4f dec +Zv ; =oszap 32
50-57 push Zn ; push wide
58-5f pop =Zn ; pop wide
63 movsxd =Gy Ed ; wide 64
68 push In ; push wide
69 imul =Gv Ev Iv ; =oszacp
6a push In ; push wide
6b imul =Gv Ev Iv ; =oszacp
84 test Eb Gb ; =oszacp
85 test Ev Gv ; =oszacp
86 xchg +Eb +Gb
87 xchg +Ev +Gv
88 mov =Eb Gb
89 mov =Ev Gv
8a mov =Gb Eb
8b mov =Gv Ev
8d lea =Gv &Ev
90 nop
98 cwde|cdqe ; +rax wide
99 cdq|cqo ; rax =rdx wide
a0 mov =Ab Ob ; 32
a1 mov =Av Ov ; 32
a2 mov =Ob Ab ; 32
a3 mov =Ov Av ; 32
a8 test Ab Ib ; =oszacp
a9 test Av Iv ; =oszacp
b0-b7 mov =Zb Ib
b8-bf mov =Zv Iv
c2 ret Iw ; pop wide
c3 ret ; pop wide
c6/0 mov =Eb Ib
c7/0 mov =Ev Iv
c9 leave ; +rbp =rsp wide
cc int3
e8 call Jn ; push wide
e9 jmp Jn
eb jmp Jn
f4 hlt
f6/0 test Eb Ib ; =oszacp
f6/2 not +Eb
f6/3 neg +Eb ; =oszacp
f7/0 test Ev Iv ; =oszacp
f7/2 not +Ev
f7/3 neg +Ev ; =oszacp
f7/4 mul Ev ; +rax =rdx =oszacp wide
f7/5 imul Ev ; +rax =rdx =oszacp wide
f7/6 div Ev ; +rax +rdx =oszacp wide
f7/7 idiv Ev ; +rax +rdx =oszacp wide
fe/0 inc +Eb ; =oszap
fe/1 dec +Eb ; =oszap
ff/0 inc +Ev ; =oszap
ff/1 dec +Ev ; =oszap
ff/2 call En ; push wide
ff/4 jmp En
ff/6 push En ; push wide
0f05 syscall ; +rax rdi rsi rdx r10 r8 r9 rsp =rcx =r11 64
0f0b ud2
0f1f/0 nop _Ev
0fa3 bt Ev Gv ; =osacp registers
0faf imul +Gv Ev ; =oszacp
0fb1 cmpxchg +Ev Gv ; +rax =oszacp memory wide
0fb6 movzx =Gv Eb
0fb7 movzx =Gv Ew
0fba/4 bt Ev Ib ; =osacp
0fbe movsx =Gv Eb
0fbf movsx =Gv Ew
0fc1 xadd +Ev +Gv ; =oszacp memory
0fc8-cf bswap +Zy ; wide
f3:0f1e/7 endbr ; registers
f3:0fb8 popcnt =Gv Ev ; =oszacp wide`;

const vectorRows = `
np:0f10 movups =Vx Wx
np:0f11 movups =Wx Vx
np:0f16 movhps +Vx Wq ; memory
np:0f28 movaps =Vx Wx
np:0f29 movaps =Wx Vx
np:0f57 xorps +Vx Wx ; zeroes
66:0f28 movapd =Vx Wx
66:0f2e ucomisd Vx Wq ; =oszacp ?mxcsr
66:0f2f comisd Vx Wq ; =oszacp ?mxcsr
66:0f57 xorpd +Vx Wx ; zeroes
66:0f62 punpckldq +Vx Wx
66:0f6c punpcklqdq +Vx Wx
66:0f6e movd|movq =Vx Ey
66:0f6f movdqa =Vx Wx
66:0f70 pshufd =Vx Wx Ib
66:0f7e movd|movq =Ey Vx
66:0f7f movdqa =Wx Vx
66:0fd6 movq =Wq Vx
66:0fef pxor +Vx Wx ; zeroes
f2:0f10 movsd =Vx Wq ; memory
f2:0f11 movsd =Wq Vx ; memory
f2:0f2a cvtsi2sd +Vx Ey ; ?mxcsr
f2:0f2c cvttsd2si =Gy Wq ; ?mxcsr
f2:0f58 addsd +Vx Wq ; ?mxcsr
f2:0f59 mulsd +Vx Wq ; ?mxcsr
f2:0f5c subsd +Vx Wq ; ?mxcsr
f2:0f5e divsd +Vx Wq ; ?mxcsr
f3:0f10 movss =Vx Wd ; memory
f3:0f11 movss =Wd Vx ; memory
f3:0f6f movdqu =Vx Wx
f3:0f7e movq =Vx Wq
f3:0f7f movdqu =Wx Vx`;

export function formRows(): string[] {
  const listed = (integerRows + vectorRows).trim().split("\n");
  return [...arithmeticRows(), ...shiftRows(), ...conditionalRows(), ...listed];
}
