import type { Layout } from "./layout.js";
import { hasModrm, immediateSizeOf, shapeOf } from "./shapes.js";
import { isDefined } from "./validity.js";

export const MAX_LENGTH = 15;

/** Fills `layout` from the instruction at `offset`, allocating nothing. False if there is none, or only part of one. */
export function readLayout(bytes: Uint8Array, offset: number, layout: Layout): boolean {
  const limit = Math.min(bytes.length, offset + MAX_LENGTH);
  let at = readEscape(bytes, readPrefixes(bytes, offset, limit, layout), limit, layout);
  if (at >= limit) return false;
  layout.opcodeOffset = at - offset;
  layout.opcode = bytes[at++];

  const shape = shapeOf(layout);
  layout.modrmOffset = -1;
  layout.modrm = 0xc0;
  layout.displacementSize = 0;
  if (hasModrm(shape)) {
    if (at >= limit) return false;
    layout.modrmOffset = at - offset;
    layout.modrm = bytes[at++] | (shape === "r" ? 0xc0 : 0);
    if (layout.hasMemoryOperand && layout.addressSize === 2) {
      layout.displacementSize = (layout.modrm & 0xc7) === 6 ? 2 : layout.modrm >> 6;
    } else if (layout.hasMemoryOperand) {
      const mod = layout.modrm >> 6;
      let base = layout.modrm & 7;
      if (base === 4) {
        if (at >= limit) return false;
        base = bytes[at++] & 7;
      }
      layout.displacementSize = mod === 1 ? 1 : mod === 2 || base === 5 ? 4 : 0;
    }
  }
  layout.immediateOffset = at - offset + layout.displacementSize;
  layout.immediateSize = immediateSizeOf(shape, layout);
  layout.length = layout.immediateOffset + layout.immediateSize;
  return offset + layout.length <= limit && isDefined(layout);
}

/** Gives the offset of the first byte that is no legacy or REX prefix. */
function readPrefixes(bytes: Uint8Array, offset: number, limit: number, layout: Layout): number {
  layout.hasOperandSizePrefix = layout.hasAddressSizePrefix = layout.hasLockPrefix = false;
  layout.repeatPrefix = layout.segmentPrefix = layout.rex = 0;
  let at = offset;
  for (; at < limit; at++) {
    const byte = bytes[at];
    const isRex = (byte & 0xf0) === 0x40 && layout.wordSize === 8;
    if (byte === 0x66) layout.hasOperandSizePrefix = true;
    else if (byte === 0xf2 || byte === 0xf3) layout.repeatPrefix = byte;
    else if (byte === 0x64 || byte === 0x65) layout.segmentPrefix = byte;
    else if (byte === 0x67) layout.hasAddressSizePrefix = true;
    else if (byte === 0xf0) layout.hasLockPrefix = true;
    else if (!isRex && (byte & 0xe7) !== 0x26) break;
    else if (layout.wordSize === 4) layout.segmentPrefix = 0;
    // REX counts only as the last prefix.
    layout.rex = isRex ? byte : 0;
  }
  const { repeatPrefix } = layout;
  layout.mandatoryPrefix = repeatPrefix
    ? repeatPrefix === 0xf3
      ? 2
      : 3
    : layout.hasOperandSizePrefix
      ? 1
      : 0;
  return at;
}

/** Reads what selects the opcode map. Gives the opcode's offset, which is `limit` or more if the bytes are invalid. */
function readEscape(bytes: Uint8Array, at: number, limit: number, layout: Layout): number {
  layout.encoding = "legacy";
  layout.map = 0;
  if (at + 1 >= limit) return at;
  const first = bytes[at];
  const second = bytes[at + 1];
  if (first === 0x0f) {
    layout.map = second === 0x38 ? 2 : second === 0x3a ? 3 : 1;
    return layout.map === 1 ? at + 1 : at + 2;
  }

  // `8f` is `pop` unless the ModRM byte that would follow is one that `pop` lacks.
  const isXop = first === 0x8f && (second & 0x38) !== 0;
  if (first !== 0xc5 && first !== 0xc4 && first !== 0x62 && !isXop) return at;
  // In 32-bit code these bytes are `lds`, `les` and `bound` unless what follows would name a register.
  if (layout.wordSize === 4 && !isXop && second < 0xc0) return at;
  const opcodeAt = at + (first === 0xc5 ? 2 : first === 0x62 ? 4 : 3);
  if (opcodeAt >= limit || layout.rex || layout.mandatoryPrefix || layout.hasLockPrefix) return limit;

  const last = first === 0xc5 ? second : bytes[at + 2];
  layout.encoding = isXop ? "xop" : first === 0x62 ? "evex" : "vex";
  layout.map = first === 0xc5 ? 1 : second & (first === 0x62 ? 0x0f : 0x1f);
  layout.mandatoryPrefix = last & 3;
  const isReserved = layout.map < (isXop ? 8 : 1) || (first === 0x62 && (last & 4) === 0);
  return isReserved ? limit : opcodeAt;
}
