import { RECORD, rows } from "./rows.js";

const arithmetic = (primary: number, ending: string) =>
  rows(`${primary}:RRR00000xxxxxa`, "fdiv=18 fsub=20 fadd=21", "=Ft Fa Fb +fpscr", ending) +
  rows(`${primary}:RR00000Rxxxxxa`, "fmul=25", "=Ft Fa Fc +fpscr", ending) +
  rows(`${primary}:R00000R00000xxxxxa`, "fsqrt=22 fre=24 frsqrte=26", "=Ft Fb +fpscr", ending) +
  rows(`${primary}:RRRRxxxxxa`, "fmsub=28 fmadd=29 fnmsub=30 fnmadd=31", "=Ft Fa Fc Fb +fpscr", ending);

const others = () =>
  rows("63:RRRRxxxxxa", "fsel=23", "=Ft Fa Fc Fb", RECORD) +
  rows("63:R00000Rxxxxxxxxxxa", "fneg=40 fmr=72 fnabs=136 fabs=264", "=Ft Fb", RECORD) +
  rows("63:RRRxxxxxxxxxxa", "fcpsgn=8", "=Ft Fa Fb", RECORD) +
  rows("63:RRRxxxxxxxxxx0", "fmrgow=838 fmrgew=966", "=Ft Fa Fb") +
  rows(
    "63:R00000Rxxxxxxxxxxa",
    `frsp=12 fctiw=14 fctiwz=15 fctiwu=142 fctiwuz=143 frin=392 friz=424 frip=456 frim=488 fctid=814 fctidz=815
     fcfid=846 fctidu=942 fctiduz=943 fcfidu=974`,
    "=Ft Fb +fpscr",
    RECORD,
  ) +
  rows("59:R00000Rxxxxxxxxxxa", "fcfids=846 fcfidus=974", "=Ft Fb +fpscr", RECORD) +
  rows("63:...00RRxxxxxxxxxx0", "fcmpu=0 fcmpo=32", "=Ct Fa Fb +fpscr") +
  rows("63:...00RRxxxxxxxxxx0", "ftdiv=128", "=Ct Fa Fb") +
  rows("63:...0000000Rxxxxxxxxxx0", "ftsqrt=160", "=Ct Fb");

const status = () =>
  rows("63:R0000000000xxxxxxxxxxa", "mffs=583", "=Ft fpscr", RECORD) +
  rows("63:Rxxxxx00000_1001000111_0", "mffsce=1 mffsl=24", "=Ft +fpscr") +
  rows("63:RxxxxxR_1001000111_0", "mffscdrn=20 mffscrn=22", "=Ft Fb +fpscr") +
  rows("63:Rxxxxx00..._1001000111_0", "mffscdrni=21 mffscrni=23", "=Ft u11:3 +fpscr") +
  rows("63:*xxxxxxxxxxa", "mtfsf=711", "u17:8 Fb +fpscr", RECORD) +
  rows("63:*xxxxxxxxxxa", "mtfsfi=134", "u23:3 u12:4 +fpscr", RECORD) +
  rows("63:R0000000000xxxxxxxxxxa", "mtfsb1=38 mtfsb0=70", "u21:5 +fpscr", RECORD) +
  rows("63:...00...0000000xxxxxxxxxx0", "mcrfs=64", "=Ct u18:3 +fpscr");

/** An `o` rounds to odd. */
const quadruple = () =>
  rows("63:RRRxxxxxxxxxxa", "xsaddqp=4 xsmulqp=36 xssubqp=516 xsdivqp=548", "=Vt Va Vb +fpscr", "{,o}") +
  rows(
    "63:RRRxxxxxxxxxxa",
    "xsmaddqp=388 xsmsubqp=420 xsnmaddqp=452 xsnmsubqp=484",
    "+Vt Va Vb +fpscr",
    "{,o}",
  ) +
  rows("63:R0000.R..xxxxxxxxa", "xsrqpi=5", "=Vt u16:1 Vb u9:2 +fpscr", "{,x}") +
  rows("63:RRRxxxxxxxxxx0", "xscpsgnqp=100 xsiexpqp=868", "=Vt Va Vb") +
  rows(
    "63:RRRxxxxxxxxxx0",
    "xscmpeqqp=68 xscmpgeqp=196 xscmpgtqp=228 xsmaxcqp=676 xsmincqp=740",
    "=Vt Va Vb +fpscr",
  ) +
  rows("63:...00RRxxxxxxxxxx0", "xscmpoqp=132 xscmpexpqp=164 xscmpuqp=644", "=Ct Va Vb +fpscr") +
  rows("63:*xxxxxxxxxx0", "xststdcqp=708", "=Ct Vb u16:7 +fpscr") +
  rows("63:RxxxxxR_1100100100_0", "xsabsqp=0 xsxexpqp=2 xsnabsqp=8 xsnegqp=16 xsxsigqp=18", "=Vt Vb") +
  rows("63:RxxxxxR_1100100100_a", "xssqrtqp=27", "=Vt Vb +fpscr", "{,o}") +
  rows("63:RxxxxxR_1101000100_a", "xscvqpdp=20", "=Vt Vb +fpscr", "{,o}") +
  rows(
    "63:RxxxxxR_1101000100_0",
    "xscvqpuwz=1 xscvudqp=2 xscvqpswz=9 xscvsdqp=10 xscvqpudz=17 xscvdpqp=22 xscvqpsdz=25",
    "=Vt Vb +fpscr",
  );

export const floatRows = (): string =>
  arithmetic(63, RECORD) + arithmetic(59, `s${RECORD}`) + others() + status() + quadruple();
