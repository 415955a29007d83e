const withImmediates = `
0..10000*                  adr                =Xd address
1..10000*                  adrp               =Xd page !partial-address
.00100010_0000000000000_11111R  mov           =Rds Rns
.00100010_0000000000000_R11111  mov           =Rds Rns
.a1100010*11111            {cmn,cmp}          Rns imm12
.a0100010*                 {add,sub}          =Rds Rns imm12
.a1100010*                 {add,sub}s         =Rd Rns imm12
1a01000110......00*        {add,sub}g         =Xds Xns tag-offset u10:4
0..1001001*                ?                  !invalid
.01100100*11111R           mov                =Rds mask
.11100100*11111            tst                Rn mask
.aa100100*                 {and,orr,eor}      =Rds Rn mask
.11100100*                 ands               =Rd Rn mask
0..1001011*                ?                  !invalid
.00100101*                 mov                =Rd inverted
.10100101*                 mov                =Rd wide
.11100101*                 movk               +Rd u5:16 wide-shift
0a01001100_0R0RRR          {s,u}bfm           =Rd Rn u16:6 u10:6
1a01001101*                {s,u}bfm           =Rd Rn u16:6 u10:6
0011001100_0R0RRR          bfm                +Rd Rn u16:6 u10:6
1011001101*                bfm                +Rd Rn u16:6 u10:6
00010011100R0*             extr               =Rd Rn Rm u10:6
10010011110*               extr               =Rd Rn Rm u10:6
`;

const withRegisters = `
0..01010...R1*             ?                  !invalid
0..01011..0R1*             ?                  !invalid
...01011110*               ?                  !invalid
.0101010000R000000_11111R  mov                =Rd Rm
.1101010..0*11111          tst                Rn shifted
.aa01010..a*               {and,bic,orr,orn,eor,eon,ands,bics} =Rd Rn shifted
.a101011..0*11111          {cmn,cmp}          Rn shifted
.aa01011..0*               {add,adds,sub,subs} =Rd Rn shifted
.a101011001*11111          {cmn,cmp}          Rns extended
.a001011001*               {add,sub}          =Rds Rns extended
.a101011001*               {add,sub}s         =Rd Rns extended
.aa11010000R000000RR       {adc,adcs,sbc,sbcs} =Rd Rn Rm nzcv
.a111010010R....00R0....   {ccmn,ccmp}        Rn Rm u0:4 if-selected nzcv =nzcv
.a111010010R....10R0....   {ccmn,ccmp}        Rn u16:5 u0:4 if-selected nzcv =nzcv
.a011010100R....0aRR       cs{el,inc,inv,neg} =Rd Rn Rm if-selected nzcv
.0011010110R00001aRR       {u,s}div           =Rd Rn Rm
.0011010110R0010aaRR       {lsl,lsr,asr,ror}v =Rd Rn Rm
.0011010110R0110aaRR       {smax,umax,smin,umin} =Rd Rn Rm
00011010110R010abbRR       crc32{,c}{b,h,w}   =Wd Wn Wm
10011010110R010a11RR       crc32{,c}x         =Wd Wn Xm
10a11010110R000000RR       subp{,s}           =Xd Xns Xms
10011010110R000100RR       irg                =Xds Xns Xm
10011010110R000101RR       gmi                =Xd Xns Xm
10011010110R001100RR       pacga              =Xd Xn Xms
a1011010110_00000_00001aRR {rev,-,rev32,rev}  =Rd Rn
.1011010110_00000_00aaaaRR {rbit,rev16,-,-,clz,cls,ctz,cnt,abs} =Rd Rn
11011010110_00001_000abcRR {pac,aut}{i,d}{a,b} +Xd Xns
11011010110_00001_001abc11111R {pac,aut}{i,d}z{a,b} +Xd
11011010110_00001_01000a11111R xpac{i,d}      +Xd
.0011011000RaRRR           m{add,sub}         =Rd Rn Rm Ra
10011011a01RbRRR           {s,u}m{add,sub}l   =Xd Wn Wm Xa
10011011a10R0RRR           {s,u}mulh          =Xd Xn Xm
`;

export const integerRows = (): string => withImmediates + withRegisters;
