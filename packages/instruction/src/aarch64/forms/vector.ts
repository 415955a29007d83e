// Most groups have one half for signed or plain operations and one for unsigned or other ones, told by bit 29.
// A scalar instruction has the opcode of its vector form.

const moves = `
0.001110000R000001RR      dup      =Vd lane-n
01011110000R000001RR      dup      =Qd lane-n
0.001110000R000011RR      dup      =Vd Gn
01001110000R000111RR      ins      +lane-d Gn
01101110000R0....1RR      ins      +lane-d lane-source
0.001110000R001a11RR      {s,u}mov =Cd lane-n
0.a0111100000...0..101RR  {orr,bic} +Vd vector-byte
0.a0111100000...10.101RR  {orr,bic} +Vd vector-byte
0..0111100000...1111.1RR  fmov     =Vd vector-byte
0..0111100000...111001RR  movi     =Vd vector-byte
0.a0111100000.......01RR  {movi,mvni} =Vd vector-byte
0..0111100000*            ?        !unknown
0.001110000R0..a00RR      tb{l,x}  =Vd table Vm
0.001110..0R0baa10RR      {-,uzp,trn,zip}{1,2} =Vd Vn Vm
0.101110000R0....0RR      ext      =Vd Vn Vm u11:4
`;

const SAME = [
  "{shadd,sqadd,srhadd,-,shsub,sqsub,cmgt,cmge,sshl,sqshl,srshl,sqrshl,smax,smin,sabd,saba,add,cmtst,mla,mul,smaxp,sminp,sqdmulh,addp}",
  "{uhadd,uqadd,urhadd,-,uhsub,uqsub,cmhi,cmhs,ushl,uqshl,urshl,uqrshl,umax,umin,uabd,uaba,sub,cmeq,mls,pmul,umaxp,uminp,sqrdmulh}",
];
const SAME_FLOAT = [
  "f{maxnm,mla,add,mulx,cmeq,-,max,recps,minnm,mls,sub,-,-,-,min,rsqrts}",
  "f{maxnmp,-,addp,mul,cmge,acge,maxp,div,minnmp,-,abd,-,cmgt,acgt,minp}",
];
const UNARY = [
  "{rev64,rev16,saddlp,suqadd,cls,cnt,sadalp,sqabs,-,-,-,abs}",
  "{rev32,-,uaddlp,usqadd,clz,-,uadalp,sqneg,-,-,-,neg}",
];
const UNARY_FLOAT = [
  "{frintn,frintm,fcvtns,fcvtms,fcvtas,scvtf,frint32z,frint64z,frintp,frintz,fcvtps,fcvtzs,-,frecpe}",
  "{frinta,frintx,fcvtnu,fcvtmu,fcvtau,ucvtf,frint32x,frint64x,-,frinti,fcvtpu,fcvtzu,-,frsqrte,-,fsqrt}",
];
const WITH_ZERO = ["{gt,eq,lt}", "{ge,le}"];
const RIGHT_SHIFTS = ["{sshr,ssra,srshr,srsra}", "{ushr,usra,urshr,ursra,sri}"];
const LEFT_SHIFTS = ["{-,shl,-,sqshl}", "{-,sli,sqshlu,uqshl}"];

/** `start` is bits 28 to 31, and the letters are the sizes of the operands. */
const scalarOrVector = (half: number, start: string, integer: string, float: string, shifted: string) => `
${start}1110..1Raaaaa1RR          ${SAME[half]}         =${integer}d ${integer}n ${integer}m
${start}1110a.1R11aaa1RR          ${SAME_FLOAT[half]}   =${float}d ${float}n ${float}m
${start}1110..10000_0aaaa10RR     ${UNARY[half]}        =${integer}d ${integer}n
${start}1110..10000_010aa10RR     cm${WITH_ZERO[half]}  =${integer}d ${integer}n zero
${start}11101.10000_011aa10RR     fcm${WITH_ZERO[half]} =${float}d ${float}n zero
${start}1110a.10000_11aaa10RR     ${UNARY_FLOAT[half]}  =${float}d ${float}n
${start}11110.......0aaa01RR      ${RIGHT_SHIFTS[half]} =${shifted}d ${shifted}n right
${start}11110.......01aa01RR      ${LEFT_SHIFTS[half]}  =${shifted}d ${shifted}n left
${start}11110.......111001RR      ${"su"[half]}cvtf     =${shifted}d ${shifted}n right
${start}11110.......111111RR      fcvtz${"su"[half]}    =${shifted}d ${shifted}n right
`;

const vectorOnly = `
0.a01110aa1R000111RR          {and,bic,orr,orn,eor,bsl,bit,bif} =Vd Vn Vm
0.1011100a10000_0010110RR     {not,rbit}          =Vd Vn
0.a011101.10000_0111110RR     f{abs,neg}          =Vd Vn
0ba01110..10000_10aa010RR     {-,xtn,sqxtn,-,-,sqxtun,uqxtn}{,2} =Vd Qn
0a101110..10000_1001110RR     shll{,2}            =Qd Vn
0a0011100.10000_1011010RR     fcvtn{,2}           =Vd Qn
0a0011100.10000_1011110RR     fcvtl{,2}           =Qd Vn
0.a01110..11000_0001110RR     {s,u}addlv          =Ld Vn
0.a01110..11000_b101010RR     {s,u}{max,min}v     =Ed Vn
0.001110..11000_1101110RR     addv                =Ed Vn
0.101110a011000_011bb10RR     f{max,min}{nm,-,-,}v =Sd Vn
0ca01110..1R00b000RR          {s,u}{add,sub}l{,2} =Qd Vn Vm
0ca01110..1R00b100RR          {s,u}{add,sub}w{,2} =Qd Qn Vm
0ca01110..1R01b000RR          {,r}{add,sub}hn{,2} =Vd Qn Qm
0ca01110..1R01b100RR          {s,u}ab{a,d}l{,2}   =Qd Vn Vm
0ca01110..1R1bb000RR          {s,u}{mlal,mlsl,mull}{,2} =Qd Vn Vm
0b001110..1R1aa100RR          sqd{mlal,mlsl,mull}{,2}   =Qd Vn Vm
0a001110..1R111000RR          pmull{,2}           =Qd Vn Vm
0.a01110100R100101RR          {s,u}dot            =Vd Vn Vm
0ba011110.......100aa1RR      {shrn,rshrn,sqshrn,sqrshrn,sqshrun,sqrshrun,uqshrn,uqrshrn}{,2} =Vd Qn right
0ba011110.......101001RR      {s,u}shll{,2}       =Qd Vn left
0.a01111*aa00.0RR             {-,-,mul,sqdmulh,mla,mls} =Vd Vn element
0.001111*1101.0RR             sqrdmulh            =Vd Vn element
0ca01111*bb10.0RR             {s,u}{mlal,mlsl,mull}{,2} =Qd Vn element
0.0011111*aa01.0RR            f{mla,mls,mul}      =Vd Vn element
`;

const scalarOnly = `
0x5ef1b800+3ff                addp                =Dd Qn
01111110a.11000_011aa10RR     f{maxnm,add,-,max,minnm,-,-,min}p =Kd Qn
010111111*aa01.0RR            f{mla,mls,mul}      =Kd Kn element
`;

const cryptography = `
0100111000101000010a10RR      aes{e,d}            +Qd Qn
0100111000101000011a10RR      aes{mc,imc}         =Qd Qn
01011110000R0aaa00RR          sha{1c,1p,1m,1su0,256h,256h2,256su1} +Qd Qn Qm
0x5e280800+3ff                sha1h               =Sd Sn
010111100010100000aa10RR      sha{-,1su1,256su0}  +Qd Qn
1100111000aR0RRR              {eor3,bcax}         =Qd Qn Qm Qa
11001110011R1000aaRR          sha512{h,h2,su1}    +Qd Qn Qm
11001110011R100011RR          rax1                =Qd Qn Qm
11001110100*                  xar                 =Qd Qn Qm u10:6
0xcec08000+3ff                sha512su0           +Qd Qn
`;

const LOADS = "ld1{b,b,b,b,sw,h,h,h,sh,sh,w,w,sb,sb,sb,d}";
const STORES = "st1{b,b,b,b,-,h,h,h,-,-,w,w,-,-,-,d}";

/** What string functions, loops and the frames around them use of SVE. */
const scalable = `
00000100aa10....111000RR      cnt{b,h,w,d}        =Xd u5:5 multiplier
00000100bb11....11100aRR      {inc,dec}{b,h,w,d}  +Xd u5:5 multiplier
000001000a1R01010*            add{v,p}l           =Xds Xms s5:6
00000100101_11111_01010*      rdvl                =Xd s5:6
00100101..1R0000aaRa....      while{ge,gt,lt,le,hs,hi,lo,ls} =Pd Wn Wm
00100101..1R0001aaRa....      while{ge,gt,lt,le,hs,hi,lo,ls} =Pd Xn Xm
00100101..01100a111000R0....  ptrue{,s}           =Pd u5:5
0000010111100000001110RR      dup                 =Zd Xns
00000101..100000001110RR      dup                 =Zd Wns
1000010110......010*          ldr                 =Zd <[whole-vector]
1000010110......000*0....     ldr                 =Pd <[whole-vector]
1110010110......010*          str                 Zd >[whole-vector]
1110010110......000*0....     str                 Pd >[whole-vector]
1010010aaaa0....101*          ${LOADS}            =Zd Pg <[predicated]
1010010aaaaR010*              ${LOADS}            =Zd Pg <[predicated-load]
1110010aaaa0....111*          ${STORES}           Zd Pg >[predicated]
1110010aaaaR010*              ${STORES}           Zd Pg >[predicated-store]
`;

const bothHalves = (half: number) =>
  scalarOrVector(half, `0.${half}0`, "V", "V", "V") + scalarOrVector(half, `01${half}1`, "E", "K", "I");

export const vectorRows = (): string =>
  moves + vectorOnly + scalarOnly + cryptography + bothHalves(0) + bothHalves(1) + scalable;
