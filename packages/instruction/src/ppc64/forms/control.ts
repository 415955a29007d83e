import { rows } from "./rows.js";

/** For each kind of BO field: its bits, and what the branch tests. */
const ALWAYS = "1.1..";
const ON_BIT = ["0.1..", "if field-of-a"];
const ON_COUNT = ["1.0..", "if ctr =ctr"];
const ON_BOTH = ["0.0..", "if field-of-a ctr =ctr"];

const direct = () =>
  `
010010*a0              b{,a}    target24 !jump
010010*a1              bl{,a}   target24 =lr !call
010000${ALWAYS}*a0     bc{,a}   u21:5 u16:5 target14 !jump
010000${ALWAYS}*a1     bcl{,a}  u21:5 u16:5 target14 =lr !call
` +
  [ON_BIT, ON_COUNT, ON_BOTH]
    .map(
      ([options, test]) => `
010000${options}*a0    bc{,a}   u21:5 u16:5 target14 ${test} !conditional-jump
010000${options}*a1    bcl{,a}  u21:5 u16:5 target14 ${test} =lr !call !conditional
`,
    )
    .join("");

function through(register: string, opcode: number, flow: string, kinds: string[][]): string {
  const variants = [[ALWAYS, ""], ...kinds.map(([options, test]) => [options, `${test} !conditional`])];
  return variants
    .map(([options, test]) => {
      const [pattern, fields] = [`19:${options}R000..xxxxxxxxxx`, `u21:5 u16:5 ${register} ${test}`];
      return (
        rows(`${pattern}0`, `bc${register}=${opcode}`, `${fields} !${flow}`) +
        rows(`${pattern}1`, `bc${register}l=${opcode}`, `${fields} =lr !indirect-call`)
      );
    })
    .join("");
}

/** Compilers put no code after `trap`. A word of zeros is how glibc aborts, and it starts a traceback table. */
const exceptions = `
0x00000000             illegal  !halt
0x00000200             attn     !halt
0x7fe00008             tw       u21:5 Ra4 Rb4 !halt
0x44000002             sc       u5:7 system-call-arguments ~system-call-scratch =r3 !system-call
0x44000001             scv      u5:7 system-call-arguments ~system-call-scratch ~cr1 ~cr5 ~cr6 ~cr7 =r3 =lr !system-call
`;

const traps = (options: string, flow: string) =>
  rows(`xxxxxx${options}*`, "tdi=2", `u21:5 Ra s0:16 ${flow}`) +
  rows(`xxxxxx${options}*`, "twi=3", `u21:5 Ra4 s0:16 ${flow}`) +
  rows(`31:${options}RRxxxxxxxxxx0`, "td=68", `u21:5 Ra Rb ${flow}`) +
  rows(`31:${options}RRxxxxxxxxxx0`, "tw=4", `u21:5 Ra4 Rb4 ${flow}`);

/** With more than one bit in the mask, the result is undefined. */
const oneField = (name: string) => Array.from({ length: 8 }, (_, bit) => `${name}=${1 << bit}`).join(" ");

const conditions = () =>
  rows("31:R1xxxxxxxx0_0000010011_0", oneField("mfocrf"), "=Rt u12:8 masked-fields") +
  rows("31:R1xxxxxxxx0_0010010000_0", oneField("mtocrf"), "u12:8 Rt4 =masked-fields") +
  rows(
    "19:RRRxxxxxxxxxx0",
    "crnor=33 crandc=129 crxor=193 crnand=225 crand=257 creqv=289 crorc=417 cror=449",
    "u21:5 u16:5 u11:5 +field-of-t field-of-a field-of-b",
  ) +
  `
0x4c000000+39c0000     mcrf     =Ct Ca
0x7c000026+3e00000     mfcr     =Rt all-fields
0x7c000120+3eff000     mtcrf    u12:8 Rt4 =masked-fields
0x7c000480+3800000     mcrxrx   =Ct xer
0x7c000100+3fc0000     setb     =Rt Ca
` +
  rows("31:RR00000xxxxxxxxxx0", "setbc=384 setbcr=416 setnbc=448 setnbcr=480", "=Rt u16:5 field-of-a");

function special(register: string, number: number, isNamed = false): string {
  const field = ((number & 31) << 16) | ((number >> 5) << 11);
  const [name, operand] = isNamed ? [register, ""] : ["spr", "special"];
  return `
0x${(0x7c0002a6 | field).toString(16)}+3e00000  mf${name}  =Rt ${operand} ${register}
0x${(0x7c0003a6 | field).toString(16)}+3e00000  mt${name}  ${operand} Rt =${register}
`;
}

const system = `
0x7c0002a6+3fff800     mfspr    =Rt special other
0x7c0003a6+3fff800     mtspr    special Rt +other
0x7c0004ac+e30000      sync     u21:3
0x7c0005e6+3e30000     darn     =Rt u16:2 other
0x7c0006ac             eieio
0x4c00012c             isync
010011*00010.          addpcis  =Rt after-next !partial-address
`;

/** Whatever else has the primary opcode of a branch may branch, so it is not taken for an instruction. */
const unallocated = () => rows("xxxxxx*", "?=0 ?=5 ?=9 ?=17 ?=19 ?=22", "!invalid");

export const controlRows = (): string =>
  direct() +
  through("lr", 16, "return", [ON_BIT, ON_COUNT, ON_BOTH]) +
  through("ctr", 528, "indirect-jump", [ON_BIT]) +
  through("tar", 560, "indirect-jump", [ON_BIT, ON_COUNT, ON_BOTH]) +
  exceptions +
  traps("11111", "!breakpoint") +
  traps("R", "") +
  conditions() +
  special("lr", 8, true) +
  special("ctr", 9, true) +
  special("xer", 1) +
  special("vrsave", 256) +
  special("tar", 815) +
  system +
  unallocated();
