export const floatRows = (): string => `
10011110101_01110_000000RR     fmov               =Xd high-n
10011110101_01111_000000RR     fmov               +high-d Xn
.001111.10*                    ?                  !unknown
.0011110..1aa00b000000RR       fcvt{n,p,m,z}{s,u} =Rd Fn
.0011110..10010a000000RR       fcvta{s,u}         =Rd Fn
.0011110..10001a000000RR       {s,u}cvtf          =Fd Rn
.0011110..100110000000RR       fmov               =Rd Fn
.0011110..100111000000RR       fmov               =Fd Rn
0x1e7e0000+3ff                 fjcvtzs            =Wd Dn =nzcv
.0011110..01100a*              fcvtz{s,u}         =Rd Fn fraction-bits
.0011110..00001a*              {s,u}cvtf          =Fd Rn fraction-bits
00011110..10000aa10000RR       f{mov,abs,neg,sqrt} =Fd Fn
00011110..10001aa10000RR       {fcvt,fcvt,-,fcvt} =converted-d Fn
00011110..1001aaa10000RR       frint{n,p,m,z,a,-,x,i} =Fd Fn
000111100.10100ab10000RR       frint{32,64}{z,x}  =Fd Fn
00011110..1R001000Ra0000       fcmp{,e}           Fn Fm
00011110..1R001000Ra1000       fcmp{,e}           Fn zero
00011110..1*100_00000R         fmov               =Fd u13:8
00011110..1R....01Ra....       fccmp{,e}          Fn Fm u0:4 if-selected nzcv =nzcv
00011110..1Raaaa10RR           f{mul,div,add,sub,max,min,maxnm,minnm,nmul} =Fd Fn Fm
00011110..1R....11RR           fcsel              =Fd Fn Fm if-selected nzcv
00011111..aRbRRR               f{,n}m{add,sub}    =Fd Fn Fm Fa
`;
