import type { Flow } from "../instruction.js";
import type { Scan } from "../isa.js";
import { type Layout, readSigned, REX_W } from "./encoding/layout.js";
import { MAX_LENGTH } from "./encoding/read-layout.js";

// Most instructions have no prefix but REX, and then REX.W, the opcode and the byte after it decide all that a
// scan reports, but for the numbers. So the full decoder's answer is remembered under those, in a 16-bit entry.

/** The bytes after the opcode, less any displacement that a SIB byte asks for. */
const REST_MASK = 0xf;
const IMMEDIATE_SHIFT = 4;
const FLOW_SHIFT = 8;
const IS_NOP = 1 << 11;
const IS_PC_RELATIVE = 1 << 12;
/** The SIB byte may name no base, which adds a displacement. */
const ASKS_SIB = 1 << 13;
const HAS_UNSIGNED_CONSTANT = 1 << 14;
const IS_KNOWN = 1 << 15;

/** Those that have a target come first. */
const FLOWS: readonly Flow[] = [
  "jump",
  "conditional-jump",
  "call",
  "next",
  "return",
  "indirect-call",
  "indirect-jump",
  "breakpoint",
];
const FLOWS_WITH_TARGET = 3;
const ESCAPE = 0x0f;
const NOP = 0x90;
const LEA = 0x8d;
const FAR_POINTER_SIZE = 6;

const entries = new Uint16Array(1 << 19);

const keyOf = (wordSize: number, rex: number, map: number, opcode: number, next: number) =>
  ((wordSize & 4) << 16) | ((rex & REX_W) << 14) | (map << 16) | (opcode << 8) | next;

/** False if the instruction is of a kind that has not been met yet, or that needs the full decoder. */
export function quickScan(
  wordSize: number,
  bytes: Uint8Array,
  offset: number,
  address: number,
  result: Scan,
): boolean {
  if (offset + MAX_LENGTH > bytes.length) return false;
  let at = offset;
  const rex = (bytes[at] & 0xf0) === 0x40 && wordSize === 8 ? bytes[at++] : 0;
  const map = bytes[at] === ESCAPE ? 1 : 0;
  at += map;
  const entry = entries[keyOf(wordSize, rex, map, bytes[at], bytes[at + 1])];
  if (entry === 0) return false;

  const end = at + 1 + (entry & REST_MASK) + (entry & ASKS_SIB && (bytes[at + 2] & 7) === 5 ? 4 : 0);
  const length = end - offset;
  const immediateSize = (entry >> IMMEDIATE_SHIFT) & 0xf;
  const flow = (entry >> FLOW_SHIFT) & 7;
  result.length = length;
  result.flow = FLOWS[flow];
  result.isNop = (entry & IS_NOP) !== 0;
  result.isBranchMarker = result.isSystemCall = result.isConditional = result.isPartialAddress = false;
  result.exclusive = null;
  result.isPcRelative = (entry & IS_PC_RELATIVE) !== 0;
  result.target = result.constant = result.dataOffset = result.dataAddress = 0;
  if (flow < FLOWS_WITH_TARGET) {
    const target = address + length + readSigned(bytes, end - immediateSize, immediateSize);
    result.target = wordSize === 8 ? target : target >>> 0;
  } else if (immediateSize >= 4) {
    const value = readSigned(bytes, end - immediateSize, immediateSize);
    result.constant = entry & HAS_UNSIGNED_CONSTANT ? value >>> 0 : value;
  }
  if (entry & IS_PC_RELATIVE) {
    result.dataOffset = length - immediateSize - 4;
    result.dataAddress = address + length + readSigned(bytes, offset + result.dataOffset, 4);
  }
  return true;
}

export function hasUnsignedConstant({ immediateSize, operandSize, opcode, wordSize }: Layout): boolean {
  return immediateSize === 4 && (wordSize === 4 || (operandSize === 4 && opcode !== 0x68));
}

/** Assemblers pad 32-bit code with `lea esi, [esi+0]` or the same on edi. Later bytes decide whether it is that. */
export function mayBeLeaPadding({ wordSize, map, opcode, regField, modrm }: Layout): boolean {
  return (
    wordSize === 4 &&
    map === 0 &&
    opcode === LEA &&
    regField >= 6 &&
    ((modrm & 7) === regField || (modrm & 7) === 4)
  );
}

/** Takes note of what the full decoder found, if `quickScan` can give the same for others of its kind. */
export function remember(bytes: Uint8Array, offset: number, layout: Layout, result: Scan): void {
  const { rex, map, opcode, opcodeOffset, modrm } = layout;
  const flow = FLOWS.indexOf(result.flow);
  const isPlain = layout.encoding === "legacy" && map <= 1 && opcodeOffset === (rex ? 1 : 0) + map;
  // REX.B makes an exchange of `nop`.
  if (!isPlain || flow < 0 || result.isSystemCall || (map === 0 && opcode === NOP)) return;
  if (
    offset + MAX_LENGTH > bytes.length ||
    layout.immediateSize === FAR_POINTER_SIZE ||
    mayBeLeaPadding(layout)
  )
    return;
  const asksSib = (modrm & 0xc7) === 4;
  entries[keyOf(layout.wordSize, rex, map, opcode, bytes[offset + opcodeOffset + 1])] =
    IS_KNOWN |
    (layout.length - opcodeOffset - 1 - (asksSib ? layout.displacementSize : 0)) |
    (layout.immediateSize << IMMEDIATE_SHIFT) |
    (flow << FLOW_SHIFT) |
    (result.isNop ? IS_NOP : 0) |
    (layout.isPcRelative ? IS_PC_RELATIVE : 0) |
    (asksSib ? ASKS_SIB : 0) |
    (hasUnsignedConstant(layout) ? HAS_UNSIGNED_CONSTANT : 0);
}
