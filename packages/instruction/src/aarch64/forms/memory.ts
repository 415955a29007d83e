/** The loads and stores of one general register, in the addressing mode with these bits. */
const generalTransfers = (group: string, rest: string, store: string, load: string, place: string) => `
aa${group}00${rest}   ${store}{b,h,,}    Td >[${place}]
aa${group}01${rest}   ${load}{b,h,,}     =Td <[${place}]
0a${group}1.${rest}   ${load}s{b,h}      =Ud <[${place}]
10${group}10${rest}   ${load}sw          =Xd <[${place}]
`;

const transfers = (mode: string, rest: string, infix: string, place: string) => `
${generalTransfers(`1110${mode}`, rest, `st${infix}`, `ld${infix}`, place)}
..1111${mode}00${rest}  st${infix}  Md >[${place}]
001111${mode}10${rest}  st${infix}  Md >[${place}]
..1111${mode}01${rest}  ld${infix}  =Md <[${place}]
001111${mode}11${rest}  ld${infix}  =Md <[${place}]
`;

const single = () => `
${transfers("01", "*", "r", "unsigned")}
${transfers("00", "0*00RR", "ur", "unscaled")}
${transfers("00", "0*1RR", "r", "unscaled")}
${transfers("00", "1R.1..10RR", "r", "indexed")}
${generalTransfers("111000", "0*10RR", "sttr", "ldtr", "unscaled")}
${generalTransfers("011001", "0*00RR", "stlur", "ldapur", "unscaled")}
1111100110*               prfm         u0:5 ^[hinted-unsigned]
11111000100*00RR          prfum        u0:5 ^[hinted-unscaled]
11111000101R.1..10RR      prfm         u0:5 ^[hinted-indexed]
11111000a.1*1RR           ldra{a,b}    =Xd <[authenticated]
0.011000*                 ldr          =Cd <[literal]
10011000*                 ldrsw        =Xd <[literal]
11011000*                 prfm         u0:5 ^[hinted-literal]
00011100*                 ldr          =Sd <[literal]
01011100*                 ldr          =Dd <[literal]
10011100*                 ldr          =Qd <[literal]
11011100*                 ?            !invalid
`;

const pairs = `
11101.0*                  ?            !invalid
01101000_0*               ?            !invalid
.010100000*               stnp         Rd Ra >[pair] !non-temporal
.010100001*               ldnp         =Rd =Ra <[pair] !non-temporal
..10110000*               stnp         Nd Na >[pair] !non-temporal
..10110001*               ldnp         =Nd =Na <[pair] !non-temporal
.010100..0*               stp          Rd Ra >[pair]
.010100..1*               ldp          =Rd =Ra <[pair]
0110100..0*               stgp         Xd Xa >[tagged-pair]
0110100..1*               ldpsw        =Xd =Xa <[pair]
..10110..0*               stp          Nd Na >[pair]
..10110..1*               ldp          =Nd =Na <[pair]
`;

const atomics = `
bb001000000RaRRR          st{,l}xr{b,h,,}      =Wm Td >[base] !exclusive-store
bb001000010RaRRR          ld{,a}xr{b,h,,}      =Td <[base] !exclusive-load
1.001000001RaRRR          st{,l}xp             =Wm Td Ta >[base-pair] !exclusive-store
1.001000011RaRRR          ld{,a}xp             =Td =Ta <[base-pair] !exclusive-load
bb001000100RaRRR          st{ll,l}r{b,h,,}     Td >[base]
bb001000110RaRRR          ld{l,}ar{b,h,,}      =Td <[base]
0.0010000a1....0b11111R....0  casp{,a}{,l}     +pair-m pair-d <>[base-pair]
cc0010001a1Rb11111RR      cas{,a}{,l}{b,h,,}   +Tm Td <>[base]
dd111000bc1R0aaa00RR      ld{add,clr,eor,set,smax,smin,umax,umin}{,a}{,l}{b,h,,} Tm =Td <>[base]
cc111000ab1R100000RR      swp{,a}{,l}{b,h,,}   Tm =Td <>[base]
aa111000101_11111_110000RR  ldapr{b,h,,}       =Td <[base]
`;

/** Tags are not data, so only the stores that also zero make an access. */
const tags = `
11011001011*00RR          ldg          +Xd [granules]
11011001..1*00RR          ?            !unknown
11011001a01*              st{,2}g      Xds [granules]
11011001a11*              stz{,2}g     Xds >[granules]
`;

/**
 * A copy or a fill is three instructions. Linux steps back over one or two to start it again, so they have to stay
 * next to each other, as an exclusive sequence does.
 */
const blockPart = (stage: string, letter: string, trait: string) => `
00011a01${stage}0Rccbb01RR   cpy{f,}${letter}{,wt,rt,t}{,wn,rn,n}  +Xd +Xm +Xn >[moving-d] <[moving-m] +nzcv ${trait}
00011a01110R${stage}cb01RR   set{,g}${letter}{,t}{,n}              +Xd +Xn Xm >[moving-d] +nzcv ${trait}
`;

const MULTIPLE = "{4,-,1,-,3,-,1,1,2,-,1}";

/** Without a step, the field of its register is zero. */
const structures = (isStepped: string, step: string) => `
0.001100${isStepped}00${step}aaaa*     st${MULTIPLE}  structures >[structures]
0.001100${isStepped}10${step}aaaa*     ld${MULTIPLE}  =structures <[structures]
0.001101${isStepped}1a${step}1100*     ld{1,2}r       =replicas <[lanes]
0.001101${isStepped}1a${step}1110*     ld{3,4}r       =replicas <[lanes]
0.001101${isStepped}..${step}11*       ?              !invalid
0.001101${isStepped}0a${step}..0*      st{1,2}        lanes >[lanes]
0.001101${isStepped}0a${step}..1*      st{3,4}        lanes >[lanes]
0.001101${isStepped}1a${step}..0*      ld{1,2}        +lanes <[lanes]
0.001101${isStepped}1a${step}..1*      ld{3,4}        +lanes <[lanes]
`;

export const memoryRows = (): string =>
  single() +
  pairs +
  atomics +
  tags +
  blockPart("00", "p", "!exclusive-load") +
  blockPart("01", "m", "") +
  blockPart("10", "e", "!exclusive-store") +
  structures("0", "00000") +
  structures("1", "R");
