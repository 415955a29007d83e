import type { Condition, Flow } from "../instruction.js";
import type { Scan } from "../isa.js";
import { hasTarget } from "../scanned-instruction.js";
import { type Layout, readSigned, REX_B } from "./encoding/layout.js";
import { readLayout } from "./encoding/read-layout.js";
import { hasUnsignedConstant, mayBeLeaPadding, quickScan, remember } from "./quick-scan.js";

/** `layout` gives the word size, and is scratch space. */
export function scan(
  layout: Layout,
  bytes: Uint8Array,
  offset: number,
  address: number,
  result: Scan,
): boolean {
  return (
    quickScan(layout.wordSize, bytes, offset, address, result) ||
    fullScan(layout, bytes, offset, address, result)
  );
}

function fullScan(layout: Layout, bytes: Uint8Array, offset: number, address: number, result: Scan): boolean {
  result.target = result.dataOffset = result.dataAddress = result.constant = 0;
  result.isConditional = result.isPcRelative = result.isPartialAddress = false;
  result.exclusive = null;
  if (!readLayout(bytes, offset, layout)) {
    result.length = 1;
    result.flow = "invalid";
    result.isNop = result.isBranchMarker = result.isSystemCall = false;
    return false;
  }

  const { length, immediateOffset, immediateSize } = layout;
  const immediateAt = offset + immediateOffset;
  result.length = length;
  result.isSystemCall = isSystemCall(layout, bytes, immediateAt);
  result.isNop = isNop(layout) || isLeaPadding(layout, bytes, offset);
  result.isBranchMarker = layout.opcode === 0x1e && isEndbr(layout);
  result.flow = result.isSystemCall ? "next" : flowOf(layout);

  if (hasTarget(result.flow)) {
    const target = address + length + readSigned(bytes, immediateAt, immediateSize);
    result.target =
      layout.wordSize === 8 ? target : layout.hasOperandSizePrefix ? target & 0xffff : target >>> 0;
  } else if (immediateSize >= 4 && result.flow === "next") {
    const value = readSigned(bytes, immediateAt, immediateSize);
    result.constant = hasUnsignedConstant(layout) ? value >>> 0 : value;
  }
  if (layout.isPcRelative) {
    const datum = address + length + readSigned(bytes, immediateAt - 4, 4);
    result.isPcRelative = true;
    result.dataOffset = immediateOffset - 4;
    result.dataAddress = layout.hasAddressSizePrefix ? datum >>> 0 : datum;
  }
  remember(bytes, offset, layout, result);
  return true;
}

function flowOf(layout: Layout): Flow {
  const { map, opcode } = layout;
  if (map > 1 || layout.encoding !== "legacy") return "next";
  if ((opcode & 0xf0) === (map === 0 ? 0x70 : 0x80)) return "conditional-jump";
  if (map === 1) {
    if (opcode === 0x0b || opcode === 0xb9 || opcode === 0xff) return "halt";
    return opcode === 0x07 || opcode === 0x35 || opcode === 0xaa ? "return" : "next";
  }
  // Where a far call or jump goes depends on its segment.
  if (opcode < 0xc2) return opcode === 0x9a ? "indirect-call" : "next";
  switch (opcode) {
    case 0xea:
      return "indirect-jump";
    case 0xe8:
      return "call";
    case 0xe9:
    case 0xeb:
      return "jump";
    case 0xff:
      return layout.regField >> 1 === 1
        ? "indirect-call"
        : layout.regField >> 1 === 2
          ? "indirect-jump"
          : "next";
    case 0xc2:
    case 0xc3:
    case 0xca:
    case 0xcb:
    case 0xcf:
      return "return";
    case 0xc7: // xbegin
      return layout.modrm === 0xf8 ? "conditional-jump" : "next";
    case 0xcc:
    case 0xcd:
    case 0xf1:
      return "breakpoint";
    case 0xf4:
      return "halt";
    default:
      return (opcode & 0xfc) === 0xe0 ? "conditional-jump" : "next";
  }
}

function isSystemCall(layout: Layout, bytes: Uint8Array, immediateAt: number): boolean {
  const { map, opcode } = layout;
  if (map === 0) return opcode === 0xcd && bytes[immediateAt] === 0x80;
  return map === 1 && (opcode === 0x05 || opcode === 0x34);
}

function isNop(layout: Layout): boolean {
  const { map, opcode } = layout;
  if (map === 0 && opcode === 0x89) return layout.wordSize === 4 && layout.modrm === 0xf6; // mov esi, esi
  // With f3 it is `pause`, and with REX.B an exchange of rax and r8.
  if (map === 0) return opcode === 0x90 && layout.repeatPrefix !== 0xf3 && !(layout.rex & REX_B);
  return map === 1 && opcode === 0x1f;
}

function isLeaPadding(layout: Layout, bytes: Uint8Array, offset: number): boolean {
  if (!mayBeLeaPadding(layout) || layout.hasAddressSizePrefix) return false;
  const { modrm, modrmOffset, regField, displacementSize, length } = layout;
  const NO_INDEX = 0x20;
  if ((modrm & 7) === 4 && (bytes[offset + modrmOffset + 1] & 0x3f) !== (NO_INDEX | regField)) return false;
  return readSigned(bytes, offset + length - displacementSize, displacementSize) === 0;
}

function isEndbr(layout: Layout): boolean {
  return layout.map === 1 && layout.repeatPrefix === 0xf3 && (layout.modrm & 0xfe) === 0xfa;
}

/** By their numbers in the encoding. */
export const conditionNames = "o no b ae e ne be a s ns p np l ge le g".split(" ");

/** The conditions of `fcmovb`, `fcmove`, `fcmovbe` and `fcmovu`. The next opcode has their opposites. */
const floatMoveCodes = [2, 4, 6, 10];

export function conditionOf(parts: Layout): Condition | null {
  const { map, opcode } = parts;
  const flags = (code: number) => ({ name: conditionNames[code], code });
  if (parts.encoding !== "legacy" || map > 1) return null;
  if (map === 1) return [4, 8, 9].includes(opcode >> 4) ? flags(opcode & 15) : null;
  if (opcode >> 4 === 7) return flags(opcode & 15);
  if ((opcode & 0xfe) === 0xda && !parts.hasMemoryOperand && parts.regField < 4) {
    return flags(floatMoveCodes[parts.regField] + (opcode & 1));
  }
  if ((opcode & 0xfc) === 0xe0) {
    const zeroTest = parts.addressSize === 8 ? "jrcxz" : parts.addressSize === 4 ? "jecxz" : "jcxz";
    return { name: ["loopne", "loope", "loop", zeroTest][opcode & 3], code: null };
  }
  return opcode === 0xc7 && parts.modrm === 0xf8 ? { name: "xbegin", code: null } : null;
}
