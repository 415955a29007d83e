import { primary, RECORD, rows } from "./rows.js";

/** `ori 2,2,0` is what assemblers pad with to end a dispatch group. */
const withImmediates = () =>
  `
0x60000000             nop      !nop
0x60420000             ori      =Ra Rt u0:16 !nop
001110R00000*          li       =Rt s0:16
001111R00000*          lis      =Rt high
001011...0a*           cmp{w,d}i   =Ct compared-a s0:16 xer
001010...0a*           cmpl{w,d}i  =Ct compared-a u0:16 xer
` +
  primary("addi=14 mulli=7", "=Rt Ra s0:16") +
  primary("addis=15", "=Rt Ra high") +
  primary("subfic=8 addic=12 addic.=13", "=Rt Ra s0:16 +xer") +
  primary("ori=24 xori=26 andi.=28", "=Ra Rt u0:16") +
  primary("oris=25 xoris=27 andis.=29", "=Ra Rt unsigned-high");

const rotations = () =>
  rows("xxxxxx*a", "rlwinm=21", "=Ra Rt4 u11:5 u6:5 u1:5", RECORD) +
  rows("xxxxxx*a", "rlwimi=20", "+Ra Rt4 u11:5 u6:5 u1:5", RECORD) +
  rows("xxxxxx*a", "rlwnm=23", "=Ra Rt4 Rb u6:5 u1:5", RECORD) +
  rows("30:*xxx.a", "rldicl=0 rldicr=1 rldic=2", "=Ra Rt shift6 mask6", RECORD) +
  rows("30:*xxx.a", "rldimi=3", "+Ra Rt shift6 mask6", RECORD) +
  rows("30:*xxxxa", "rldcl=8 rldcr=9", "=Ra Rt Rb mask6", RECORD);

/** `mr` is `or` of a register with itself. To itself as well, it is a hint of the thread's priority. */
const moves = () =>
  Array.from({ length: 32 }, (_, source) => {
    const word = 0x7c000378 | (source << 21) | (source << 11);
    return `0x${word.toString(16)}+1f0000 mr =Ra Rt\n`;
  }).join("");

const OVERFLOW = "{,o}{,.}";

const arithmetic = () =>
  rows(
    "31:RRRaxxxxxxxxxb",
    "add=266 subf=40 mulld=233 mullw=235 divd=489 divdu=457 divw=491 divwu=459 divde=425 divdeu=393 divwe=427 divweu=395",
    "=Rt Ra Rb",
    OVERFLOW,
  ) +
  rows("31:RRRaxxxxxxxxxb", "addc=10 adde=138 subfc=8 subfe=136", "=Rt Ra Rb +xer", OVERFLOW) +
  rows("31:RR00000axxxxxxxxxb", "addme=234 addze=202 subfme=232 subfze=200", "=Rt Ra +xer", OVERFLOW) +
  rows("31:RR00000axxxxxxxxxb", "neg=104", "=Rt Ra", OVERFLOW) +
  rows("31:RRRxxxxxxxxxxa", "mulhd=73 mulhdu=9 mulhw=75 mulhwu=11", "=Rt Ra Rb", RECORD) +
  rows("31:RRRxxxxxxxxxx0", "modsd=777 modud=265 modsw=779 moduw=267 addg6s=74", "=Rt Ra Rb") +
  rows("4:*xxxxxx", "maddhd=48 maddhdu=49 maddld=51", "=Rt Ra Rb Rc");

const logic = () =>
  rows(
    "31:RRRxxxxxxxxxxa",
    "and=28 andc=60 nor=124 eqv=284 xor=316 orc=412 or=444 nand=476 slw=24 sld=27 srw=536 srd=539",
    "=Ra Rt Rb",
    RECORD,
  ) +
  rows("31:RRRxxxxxxxxxxa", "sraw=792 srad=794", "=Ra Rt Rb +xer", RECORD) +
  rows("31:RRRxxxxxxxxxxa", "srawi=824", "=Ra Rt4 u11:5 +xer", RECORD) +
  rows("31:RRRxxxxxxxxx.a", "sradi=413", "=Ra Rt shift6 +xer", RECORD) +
  rows("31:RRRxxxxxxxxx.a", "extswsli=445", "=Ra Rt4 shift6", RECORD) +
  rows("31:RR00000xxxxxxxxxxa", "extsb=954", "=Ra Rt1", RECORD) +
  rows("31:RR00000xxxxxxxxxxa", "extsh=922", "=Ra Rt2", RECORD) +
  rows("31:RR00000xxxxxxxxxxa", "extsw=986 cntlzw=26 cnttzw=538", "=Ra Rt4", RECORD) +
  rows("31:RR00000xxxxxxxxxxa", "cntlzd=58 cnttzd=570", "=Ra Rt", RECORD) +
  rows(
    "31:RR00000xxxxxxxxxx0",
    "popcntb=122 popcntw=378 popcntd=506 prtyw=154 prtyd=186 cdtbcd=282 cbcdtd=314 brw=155 brd=187 brh=219",
    "=Ra Rt",
  ) +
  rows(
    "31:RRRxxxxxxxxxx0",
    "cmpb=508 bpermd=252 cntlzdm=59 cnttzdm=571 pdepd=156 pextd=188 cfuged=220",
    "=Ra Rt Rb",
  );

const comparisons = () =>
  rows("31:...0aRRxxxxxxxxxx0", "cmp=0 cmpl=32", "=Ct compared-a compared-b xer", "{w,d}") +
  rows("31:...0.RRxxxxxxxxxx0", "cmprb=192", "=Ct u21:1 Ra Rb") +
  rows("31:...00RRxxxxxxxxxx0", "cmpeqb=224", "=Ct Ra Rb") +
  rows("31:*xxxxx0", "isel=15", "=Rt Za Rb u6:5 field-of-c if-selected");

export const integerRows = (): string =>
  withImmediates() + rotations() + moves() + arithmetic() + logic() + comparisons();
