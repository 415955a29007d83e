import { fitsInt8, fitsInt32 } from "../encoder.js";

export const JUMP_SIZE = 5;
/** A segment prefix, which a call ignores. */
const FILLER_PREFIX = 0x2e;

function outOfReach(from: number, to: number): RangeError {
  return new RangeError(`0x${to.toString(16)} is out of reach from 0x${from.toString(16)}`);
}

function branchBytes(opcode: number, from: number, size: number, to: number): Uint8Array {
  const distance = to - from - size;
  if (!fitsInt32(distance)) throw outOfReach(from, to);
  const bytes = new Uint8Array(size).fill(FILLER_PREFIX);
  bytes[size - JUMP_SIZE] = opcode;
  for (let index = 0; index < 4; index++) bytes[size - 4 + index] = distance >> (8 * index);
  return bytes;
}

export const jumpBytes = (from: number, to: number): Uint8Array => branchBytes(0xe9, from, JUMP_SIZE, to);

export const callBytes = (from: number, size: number, to: number): Uint8Array =>
  branchBytes(0xe8, from, size, to);

export function hopBytes(from: number, to: number): Uint8Array {
  if (!fitsInt8(to - from - 2)) throw outOfReach(from, to);
  return Uint8Array.of(0xeb, to - from - 2);
}
