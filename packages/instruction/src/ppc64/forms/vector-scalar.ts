import { RECORD, rows } from "./rows.js";

const BINARY = "60:RRRxxxxxxxx...";
const UNARY = "60:R00000Rxxxxxxxxx..";

/** An operation on a single, on a double, on a vector of singles and on one of doubles has opcodes a step apart. */
function precisions(list: string, step: number, first = 0): string {
  const names = (name: string) => [`xs${name}sp`, `xs${name}dp`, `xv${name}sp`, `xv${name}dp`];
  return list
    .split(" ")
    .flatMap((entry) => {
      const [name, opcode] = entry.split("=");
      return names(name)
        .map((each, at) => `${each}=${Number(opcode) + step * at}`)
        .slice(first);
    })
    .join(" ");
}

const moves = () =>
  rows("31:RR00000xxxxxxxxxx.", "mfvsrd=51 mfvsrwz=115 mfvsrld=307", "=Ra Xt") +
  rows("31:RR00000xxxxxxxxxx.", "mtvsrd=179 mtvsrwa=211 mtvsrwz=243", "~Xt8 Ra") +
  rows("31:RR00000xxxxxxxxxx.", "mtvsrws=403", "=Xt Ra4") +
  rows("31:RRRxxxxxxxxxx.", "mtvsrdd=435", "=Xt Za Rb") +
  rows(
    BINARY,
    `xxland=130 xxlandc=138 xxlor=146 xxlxor=154 xxlnor=162 xxlorc=170 xxlnand=178 xxleqv=186 xxmrghw=18 xxmrglw=50
     ${precisions("cpsgn=144", 32, 1)} xviexpsp=216 xviexpdp=248`,
    "=Xt Xa Xb",
  ) +
  rows(BINARY, "xxperm=26 xxpermr=58", "+Xt Xa Xb") +
  rows("60:RRR0..xxxxx...", "xxsldwi=2 xxpermdi=10", "=Xt Xa Xb u8:2") +
  rows("60:*xx....", "xxsel=3", "=Xt Xa Xb Xc") +
  rows("60:RRRxxxxxxxxx..", "xxspltw=164 xxextractuw=165", "=Xt Xb u16:4") +
  rows("60:RRRxxxxxxxxx..", "xxinsertw=181", "+Xt Xb u16:4") +
  rows("60:R00*xxxxxxxxxx.", "xxspltib=360", "=Xt u11:8") +
  rows("60:RxxxxxR_111011011..", "xxbrh=7 xxbrw=15 xxbrd=23 xxbrq=31", "=Xt Xb") +
  rows("60:RxxxxxR_101011011.0", "xsxexpdp=0 xsxsigdp=1", "=Rt Xb") +
  rows("60:RRRxxxxxxxxxx.", "xsiexpdp=918", "=Xt Ra Rb") +
  rows(UNARY, `${precisions("abs=281 nabs=297 neg=313", 64, 1)} xscvdpspn=267 xscvspdpn=331`, "=Xt Xb");

const arithmetic = () =>
  rows(
    BINARY,
    `${precisions("add=0 sub=8 mul=16 div=24", 32)} ${precisions("max=128 min=136", 32, 1)} xsmaxcdp=128 xsmincdp=136
     xsmaxjdp=144 xsminjdp=152 xscmpeqdp=3 xscmpgtdp=11 xscmpgedp=19`,
    "=Xt Xa Xb +fpscr",
  ) +
  rows(
    BINARY,
    precisions("madda=1 maddm=9 msuba=17 msubm=25 nmadda=129 nmaddm=137 nmsuba=145 nmsubm=153", 32),
    "+Xt Xa Xb +fpscr",
  ) +
  rows(
    UNARY,
    `${precisions("sqrt=11 rsqrte=10 re=26", 64)} xsrdpi=73 xsrdpiz=89 xsrdpip=105 xsrdpic=107 xsrdpim=121 xsrsp=281
     xvrspi=137 xvrspiz=153 xvrspip=169 xvrspic=171 xvrspim=185 xvrdpi=201 xvrdpiz=217 xvrdpip=233 xvrdpic=235
     xvrdpim=249 xscvdpuxws=72 xscvdpsxws=88 xscvdpsp=265 xscvuxdsp=296 xscvsxdsp=312 xscvdpuxds=328 xscvspdp=329
     xscvdpsxds=344 xscvuxddp=360 xscvsxddp=376 xvcvspuxws=136 xvcvspsxws=152 xvcvuxwsp=168 xvcvsxwsp=184
     xvcvdpuxws=200 xvcvdpsxws=216 xvcvuxwdp=232 xvcvsxwdp=248 xvcvspuxds=392 xvcvdpsp=393 xvcvspsxds=408
     xvcvuxdsp=424 xvcvsxdsp=440 xvcvdpuxds=456 xvcvspdp=457 xvcvdpsxds=472 xvcvuxddp=488 xvcvsxddp=504`,
    "=Xt Xb +fpscr",
  );

const comparisons = () =>
  rows("60:...00RRxxxxxxxx..0", "xscmpudp=35 xscmpodp=43 xscmpexpdp=59", "=Ct Xa Xb +fpscr") +
  rows("60:*xxxxxxxxx.0", "xststdcsp=298 xststdcdp=362", "=Ct Xb u16:7 +fpscr") +
  rows("60:RRRxxxx.101...", "xvtstdcsp=13 xvtstdcdp=15", "=Xt Xb classes") +
  rows(
    "60:RRRaxxxxxxx...",
    "xvcmpeqsp=67 xvcmpgtsp=75 xvcmpgesp=83 xvcmpeqdp=99 xvcmpgtdp=107 xvcmpgedp=115",
    "=Xt Xa Xb +fpscr",
    RECORD,
  );

export const vectorScalarRows = (): string => moves() + arithmetic() + comparisons();
