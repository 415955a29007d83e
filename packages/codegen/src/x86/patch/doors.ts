import { fitsInt8, fitsInt32 } from "../encoder.js";
import type { Mode } from "./mode.js";

export const JUMP_SIZE = 5;
const CALL = 0xe8;
/** A segment prefix, which a call ignores. */
const FILLER_PREFIX = 0x2e;

function outOfReach(from: number, to: number): RangeError {
  return new RangeError(`0x${to.toString(16)} is out of reach from 0x${from.toString(16)}`);
}

function branchBytes(mode: Mode, opcode: number, from: number, size: number, to: number): Uint8Array {
  const distance = to - from - size;
  // In a 32-bit space a distance wraps round, and so reaches everywhere.
  if (mode.isa.addressSize > 4 && !fitsInt32(distance)) throw outOfReach(from, to);
  const bytes = new Uint8Array(size).fill(FILLER_PREFIX);
  bytes[size - JUMP_SIZE] = opcode;
  for (let index = 0; index < 4; index++) bytes[size - 4 + index] = distance >> (8 * index);
  return bytes;
}

export const jumpBytes = (mode: Mode, from: number, to: number): Uint8Array =>
  branchBytes(mode, 0xe9, from, JUMP_SIZE, to);

export const callBytes = (mode: Mode, from: number, size: number, to: number): Uint8Array =>
  branchBytes(mode, CALL, from, size, to);

export function hopBytes(from: number, to: number): Uint8Array {
  if (!fitsInt8(to - from - 2)) throw outOfReach(from, to);
  return Uint8Array.of(0xeb, to - from - 2);
}

export function findCalls(bytes: Uint8Array, base: number, target: number): number[] {
  const view = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  const found: number[] = [];
  for (
    let at = view.indexOf(CALL);
    at >= 0 && at + JUMP_SIZE <= view.length;
    at = view.indexOf(CALL, at + 1)
  ) {
    if (base + at + JUMP_SIZE + view.readInt32LE(at + 1) === target) found.push(base + at);
  }
  return found;
}
