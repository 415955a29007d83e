import { RECORD, rows } from "./rows.js";

const BINARY = "4:RRRxxxxxxxxxxx";
const UNARY = "4:R00000Rxxxxxxxxxxx";

/** The same operation on ever wider elements, whose opcodes are 64 apart. */
const widths = (list: string, letters: string, ending = "") =>
  list
    .split(" ")
    .flatMap((entry) => {
      const [name, first] = entry.split("=");
      return Array.from(letters, (letter, step) => `${name}${letter}${ending}=${Number(first) + 64 * step}`);
    })
    .join(" ");

const integers = () =>
  rows(
    BINARY,
    [
      widths("vaddu=0 vsubu=1024", "bhwdq", "m"),
      widths("vmaxu=2 vmaxs=258 vminu=514 vmins=770 vrl=4 vsra=772 vpmsum=1032", "bhwd"),
      widths("vavgu=1026 vavgs=1282 vabsdu=1027 vsl=260 vsr=516 vmrgh=12 vmrgl=268", "bhw"),
      widths("vmulou=8 vmulos=264 vmuleu=520 vmules=776", "bhw"),
      `vaddcuq=320 vaddcuw=384 vsubcuq=1344 vsubcuw=1408 vand=1028 vandc=1092 vor=1156 vxor=1220 vnor=1284 vorc=1348
       vnand=1412 veqv=1668 vsl=452 vsr=708 vsld=1476 vsrd=1732 vslo=1036 vsro=1100 vslv=1860 vsrv=1796 vmuluwm=137
       vpkuhum=14 vpkuwum=78 vpkudum=1102 vpkpx=782 vmrgew=1932 vmrgow=1676 vbpermq=1356 vbpermd=1484 vcipher=1288
       vcipherlast=1289 vncipher=1352 vncipherlast=1353`,
    ].join(" "),
    "=Vt Va Vb",
  ) +
  rows(
    UNARY,
    `${widths("vclz=1794 vpopcnt=1795", "bhwd")} vgbbd=1292 vupkhsb=526 vupkhsh=590 vupklsb=654 vupklsh=718
     vupkhsw=1614 vupklsw=1742`,
    "=Vt Vb",
  ) +
  rows(
    "4:RxxxxxR_11000000010",
    `vnegw=6 vnegd=7 vprtybw=8 vprtybd=9 vprtybq=10 vextsb2w=16 vextsh2w=17 vextsb2d=24 vextsh2d=25 vextsw2d=26
     vctzb=28 vctzh=29 vctzw=30 vctzd=31`,
    "=Vt Vb",
  ) +
  rows(
    "4:*xxxxxx",
    `vmladduhm=34 vmsumudm=35 vmsumubm=36 vmsummbm=37 vmsumuhm=38 vmsumshm=40 vsel=42 vperm=43 vpermxor=45 vpermr=59
     vaddeuqm=60 vaddecuq=61 vsubeuqm=62 vsubecuq=63`,
    "=Vt Va Vb Vc",
  ) +
  rows("4:RRR0....xxxxxx", "vsldoi=44", "=Vt Va Vb u6:4") +
  rows(
    "4:RRRaxxxxxxxxxx",
    `${widths("vcmpequ=6 vcmpgtu=518 vcmpgts=774 vcmpne=7 vcmpnez=263", "bhw")} vcmpequd=199 vcmpgtud=711 vcmpgtsd=967`,
    "=Vt Va Vb",
    RECORD,
  );

/** These note saturation in vscr, or take from it how to treat subnormal numbers. */
const withStatus = () =>
  rows(
    BINARY,
    `${widths("vaddu=512 vadds=768 vsubu=1536 vsubs=1792", "bhw", "s")} vsum4ubs=1544 vsum4shs=1608 vsum2sws=1672
     vsum4sbs=1800 vsumsws=1928 vpkuhus=142 vpkuwus=206 vpkshus=270 vpkswus=334 vpkshss=398 vpkswss=462 vaddfp=10
     vsubfp=74 vmaxfp=1034 vminfp=1098`,
    "=Vt Va Vb +vscr",
  ) +
  rows("4:*xxxxxx", "vmaddfp=46 vnmsubfp=47", "=Vt Va Vc Vb vscr") +
  rows("4:RRRaxxxxxxxxxx", "vcmpeqfp=198 vcmpgefp=454 vcmpgtfp=710 vcmpbfp=966", "=Vt Va Vb vscr", RECORD) +
  rows("4:R0000000000xxxxxxxxxxx", "mfvscr=1540", "=Vt vscr") +
  rows("4:0000000000Rxxxxxxxxxxx", "mtvscr=1604", "Vb =vscr");

const elements = () =>
  rows(BINARY, widths("vsplt=524 vextractu=525", "bhw") + " vextractd=717", "=Vt Vb u16:4") +
  rows(BINARY, widths("vinsert=781", "bhwd"), "+Vt Vb u16:4") +
  rows("4:RR00000xxxxxxxxxxx", widths("vspltis=780", "bhw"), "=Vt s16:5") +
  rows(BINARY, `${widths("vextu=1549", "bhw", "lx")} ${widths("vextu=1805", "bhw", "rx")}`, "=Rt Ra Vb") +
  rows("4:RxxxxxR_11000000010", "vclzlsbb=0 vctzlsbb=1", "=Rt Vb") +
  rows(
    "4:R01xxxR_11001000010",
    "vextractbm=0 vextracthm=1 vextractwm=2 vextractdm=3 vextractqm=4",
    "=Rt Vb",
  ) +
  rows("4:R00xxxR_11001000010", "vexpandbm=0 vexpandhm=1 vexpandwm=2 vexpanddm=3 vexpandqm=4", "=Vt Vb");

export const vectorRows = (): string => integers() + withStatus() + elements();
