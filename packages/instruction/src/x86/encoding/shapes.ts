import { type Layout, REX_W } from "./layout.js";

// What follows each opcode:
//   .  nothing                 m  ModRM                     r  ModRM that always names registers
//   b  1 byte                  B  ModRM and 1 byte          t  ModRM, and an immediate if it is `test`
//   w  2 bytes                 e  3 bytes                   q  ModRM, and 2 bytes if it is `extrq` or `insertq`
//   d  a branch's distance     D  ModRM and 4 bytes         a  an address
//   z  2 or 4 bytes            Z  ModRM and 2 or 4 bytes    v  2, 4 or 8 bytes
//   p  a far pointer
const oneByteShapes =
  "mmmmbz..mmmmbz.." + // 00
  "mmmmbz..mmmmbz.." + // 10
  "mmmmbz..mmmmbz.." + // 20
  "mmmmbz..mmmmbz.." + // 30
  "................" + // 40
  "................" + // 50
  "..mm....zZbB...." + // 60
  "bbbbbbbbbbbbbbbb" + // 70
  "BZBBmmmmmmmmmmmm" + // 80
  "..........p....." + // 90
  "aaaa....bz......" + // a0
  "bbbbbbbbvvvvvvvv" + // b0
  "BBw.mmBZe.w..b.." + // c0
  "mmmmbb..mmmmmmmm" + // d0
  "bbbbbbbbddpb...." + // e0
  "......tt......mm"; // f0

const twoByteShapes =
  "mmmm.........m.B" + // 00
  "mmmmmmmmmmmmmmmm" + // 10
  "rrrr....mmmmmmmm" + // 20
  "................" + // 30
  "mmmmmmmmmmmmmmmm" + // 40
  "mmmmmmmmmmmmmmmm" + // 50
  "mmmmmmmmmmmmmmmm" + // 60
  "BBBBmmm.qmmmmmmm" + // 70
  "dddddddddddddddd" + // 80
  "mmmmmmmmmmmmmmmm" + // 90
  "...mBmmm...mBmmm" + // a0
  "mmmmmmmmmmBmmmmm" + // b0
  "mmBmBBBm........" + // c0
  "mmmmmmmmmmmmmmmm" + // d0
  "mmmmmmmmmmmmmmmm" + // e0
  "mmmmmmmmmmmmmmmm"; // f0

/** The letter, from the legend above, for what follows the layout's opcode. */
export function shapeOf({ map, opcode }: Layout): string {
  if (map === 0) return oneByteShapes[opcode];
  if (map === 1) return twoByteShapes[opcode];
  return map === 3 || map === 8 ? "B" : map === 10 ? "D" : "m";
}

export function hasModrm(shape: string): boolean {
  if (shape === "m") return true;
  return shape === "B" || shape === "Z" || shape === "t" || shape === "D" || shape === "q" || shape === "r";
}

/** The layout's ModRM byte has to be known. */
export function immediateSizeOf(shape: string, layout: Layout): number {
  switch (shape) {
    case "m":
    case ".":
    case "r":
      return 0;
    case "b":
    case "B":
      return 1;
    case "d":
      return layout.wordSize === 4 ? wordImmediateSize(layout) : 4;
    case "p":
      return wordImmediateSize(layout) + 2;
    case "D":
      return 4;
    case "z":
    case "Z":
      return wordImmediateSize(layout);
    case "v":
      return layout.operandSize;
    case "t":
      return layout.regField > 1 ? 0 : layout.opcode & 1 ? wordImmediateSize(layout) : 1;
    case "q":
      return layout.encoding === "legacy" && layout.mandatoryPrefix !== 0 ? 2 : 0;
    case "a":
      return layout.addressSize;
    default:
      return shape === "w" ? 2 : 3;
  }
}

function wordImmediateSize(layout: Layout): number {
  return layout.hasOperandSizePrefix && !(layout.rex & REX_W) ? 2 : 4;
}
