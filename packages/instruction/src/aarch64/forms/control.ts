import { CONDITIONS } from "../fields/constants.js";

const branches = `
000101*                b                 target26 !jump
100101*                bl                target26 =lr !call
01010100*a111b         b{,c}.{al,nv}     target19 !jump
01010100*abbbb         b{,c}.{${CONDITIONS}} target19 if-flags nzcv !conditional-jump
.011010a*              cb{z,nz}          Rd target19 if-zero !conditional-jump
.011011a*              tb{z,nz}          Rd bit target14 if-bit !conditional-jump
0xd61f0000+3e0         br                Xn !indirect-jump
0xd63f0000+3e0         blr               Xn =lr !indirect-call
0xd65f0000+3e0         ret               Xn !return
1101011000011111_00001aR11111  bra{a,b}z   Xn !indirect-jump
1101011000111111_00001aR11111  blra{a,b}z  Xn =lr !indirect-call
1101011100011111_00001aRR      bra{a,b}    Xn Xds !indirect-jump
1101011100111111_00001aRR      blra{a,b}   Xn Xds =lr !indirect-call
1101011001011111_00001a1111111111  reta{a,b}  lr sp !return
`;

/** `brk #1000` and `brk #1` are the traps of gcc and clang, which put no code after them. */
const exceptions = `
0x00000000+ffff        udf               u0:16 !halt
0xd4000001+1fffe0      svc               u5:16 system-call-arguments =x0 ~scalable-state !system-call
11010100000*0001a      {hvc,smc}         u5:16 !halt
0xd4207d00             brk               u5:16 !halt
0xd4200020             brk               u5:16 !halt
0xd4200000+1fffe0      brk               u5:16 !breakpoint
0xd4400000+1fffe0      hlt               u5:16 !halt
0xd4600000+1fffe0      tcancel           u5:16 !halt
11010100101*000aa      dcps{-,1,2,3}     u5:16 !halt
0xd69f03e0             eret              !halt
`;

const hints = `
0xd503201f                          nop                !nop
0xd50320ff                          xpaclri            +lr
11010101000000110010_0000aaa_11111  {-,yield,wfe,wfi,sev,sevl}
11010101000000110010_0001ab0_11111  {pac,aut}i{a,b}1716  +x17 x16
0xd503229f                          csdb
11010101000000110010_0011ab0_11111  {pac,aut}i{a,b}z   +lr
11010101000000110010_00110a1_11111  paci{a,b}sp        +lr sp !marker
11010101000000110010_00111a1_11111  auti{a,b}sp        +lr sp
0xd503241f                          bti                u6:2
0xd503241f+c0                       bti                u6:2 !marker
0xd503251f                          chkfeat            +x16
`;

/** `rndr` and `rndrrs` tell by the flags whether they had a number. */
const system = `
0xd503305f+f00         clrex             !exclusive-clear
11010101000000110011_....1aa_11111  {dsb,dmb,isb}  u8:4
0xd50330ff             sb
0xd500401f             cfinv             +nzcv
0xd53b4200+1f          mrs               =Xd u5:16 nzcv
0xd53b4400+1f          mrs               =Xd u5:16 fpcr
0xd53b4420+1f          mrs               =Xd u5:16 fpsr
0xd53bd040+1f          mrs               =Xd u5:16 tpidr
0xd53b2400+3f          mrs               =Xd u5:16 other =nzcv
110101010011*          mrs               =Xd u5:16 other
0xd51b4200+1f          msr               u5:16 Xd =nzcv
0xd51b4400+1f          msr               u5:16 Xd =fpcr
0xd51b4420+1f          msr               u5:16 Xd =fpsr
0xd51bd040+1f          msr               u5:16 Xd =tpidr
0xd50b7420+1f          dc                u5:14 >[d]
0xd50b7480+1f          dc                u5:14 >[d]
0xd50b7460+1f          dc                u5:14 [d]
0xd50b7520+1f          ic                u5:14 [d]
0xd50b7a20+11f         dc                u5:14 [d]
0xd50b7c20+11f         dc                u5:14 [d]
0xd50b7e20+1f          dc                u5:14 [d]
110101010*             ?                 !unknown
`;

/** Whatever else is in the group of the branches may branch, so it is not taken for an instruction. */
const unallocated = `
...101*                ?                 !invalid
0..0000*               ?                 !invalid
...00.1*               ?                 !invalid
`;

export const controlRows = (): string => branches + exceptions + hints + system + unallocated;
