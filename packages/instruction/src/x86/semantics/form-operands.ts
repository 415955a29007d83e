import type { MemoryOperand, Operand } from "../../instruction.js";
import type { Register } from "../../register-set.js";
import { type Layout, readSigned, REX_B, REX_R, REX_W, REX_X } from "../encoding/layout.js";
import { reg } from "../registers.js";
import type { OperandForm } from "./forms.js";

export function sizeOf({ width }: OperandForm, layout: Layout): number {
  if (width === "v") return layout.operandSize;
  if (width === "n") return layout.wordSize;
  if (width === "y") return layout.rex & REX_W ? 8 : 4;
  return 1 << "bwdqx".indexOf(width);
}

export function isMemory({ place }: OperandForm, layout: Layout): boolean {
  return place === "E" || place === "W" ? layout.hasMemoryOperand : place === "O";
}

/** The register number in the encoding, for an operand that is not in memory; null if it is no register. */
export function encodedRegister({ place }: OperandForm, layout: Layout): number | null {
  switch (place) {
    case "E":
    case "W":
      return (layout.modrm & 7) | (layout.rex & REX_B ? 8 : 0);
    case "G":
    case "V":
      return layout.regField | (layout.rex & REX_R ? 8 : 0);
    case "Z":
      return (layout.opcode & 7) | (layout.rex & REX_B ? 8 : 0);
    default:
      return place === "A" ? reg.rax : place === "C" ? reg.rcx : null;
  }
}

/** The whole register that an encoded number stands for. Without REX, bytes 4 to 7 are ah, ch, dh and bh. */
export function wholeRegister(number: number, { place, width }: OperandForm, layout: Layout): Register {
  if (place === "V" || place === "W") return reg.xmm0 + number;
  return width === "b" && layout.rex === 0 ? number & 3 : number;
}

export function baseOf(bytes: Uint8Array, offset: number, layout: Layout): Register | null {
  if (!layout.hasMemoryOperand) return null;
  const rm = layout.modrm & 7;
  const base = rm === 4 ? bytes[offset + layout.modrmOffset + 1] & 7 : rm;
  return base === 5 && layout.modrm < 0x40 ? null : base | (layout.rex & REX_B ? 8 : 0);
}

export function indexOf(bytes: Uint8Array, offset: number, layout: Layout): Register | null {
  if ((layout.modrm & 7) !== 4) return null;
  const index = ((bytes[offset + layout.modrmOffset + 1] >> 3) & 7) | (layout.rex & REX_X ? 8 : 0);
  return index === reg.rsp ? null : index;
}

export function segmentOf({ segmentPrefix }: Layout): Register | null {
  return segmentPrefix === 0 ? null : segmentPrefix === 0x64 ? reg.fsBase : reg.gsBase;
}

/** One operand of the instruction that starts at `bytes[0]`. */
export function readOperand(form: OperandForm, bytes: Uint8Array, address: number, layout: Layout): Operand {
  const size = sizeOf(form, layout);
  if (isMemory(form, layout))
    return readMemoryOperand(bytes, address, layout, form.access === "&" ? 0 : size);

  const number = encodedRegister(form, layout);
  if (number !== null) {
    const register = wholeRegister(number, form, layout);
    if (register >= reg.xmm0) return { kind: "register", register, size: 16, offset: 0 };
    return { kind: "register", register, size, offset: register === number ? 0 : 1 };
  }

  const { immediateOffset: at, immediateSize } = layout;
  if (immediateSize === 8) {
    return {
      kind: "immediate",
      value: new DataView(bytes.buffer).getBigInt64(bytes.byteOffset + at, true),
      size,
    };
  }
  const value = form.place === "1" ? 1 : readSigned(bytes, at, immediateSize);
  if (form.place === "J") {
    const target = address + layout.length + value;
    return { kind: "target", address: layout.wordSize === 8 ? target : target >>> 0 };
  }
  return { kind: "immediate", value: BigInt(value), size };
}

function readMemoryOperand(bytes: Uint8Array, address: number, layout: Layout, size: number): MemoryOperand {
  const { displacementSize, isPcRelative } = layout;
  const index = indexOf(bytes, 0, layout);
  const base = baseOf(bytes, 0, layout);
  const segment = segmentOf(layout);
  let displacement = layout.hasMemoryOperand
    ? readSigned(bytes, layout.immediateOffset - displacementSize, displacementSize)
    : readSigned(bytes, layout.immediateOffset, layout.immediateSize);
  if (isPcRelative) displacement += address + layout.length;
  else if (layout.wordSize === 4 && base === null && index === null && segment === null) displacement >>>= 0;
  return {
    kind: "memory",
    base,
    index,
    scale: index === null ? 1 : 1 << (bytes[layout.modrmOffset + 1] >> 6),
    displacement,
    isPcRelative,
    segment,
    addressSize: layout.wordSize,
    size,
  };
}
