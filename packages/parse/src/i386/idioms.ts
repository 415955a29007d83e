import { i386, type Instruction, type Register, RegisterSet } from "@bpatch/instruction";
import type { Helper, Idioms } from "../idioms.js";
import { absolute } from "../image/fields.js";
import type { Image } from "../image/image.js";

const Opcode = { add: 0x03, notrack: 0x3e, load: 0x8b, lea: 0x8d, ret: 0xc3, call: 0xe8, indirect: 0xff };
const CALL_LENGTH = 5;
const ENDBR32 = 0xfb1e0ff3 | 0;
/** A base register is traced this many instructions back. */
const BASE_REACH = 64;

/**
 * Position-independent code first learns where it is, and then keeps the GOT's address in some register:
 *
 *     call __x86.get_pc_thunk.bx       or    call next
 *                                          next: pop ebx
 *     add  ebx, GOT - .
 *     lea  eax, [ebx + label - GOT]
 */
export function idiomsOf(image: Image): Idioms {
  const { code, symtab, hasAbsoluteAddresses } = image;
  const got = symtab.globalPointer === null ? null : Number(symtab.globalPointer);

  function namedBy(address: number): number {
    const at = code.byteAt(address) === Opcode.notrack ? address + 1 : address;
    const opcode = code.byteAt(at);
    if (
      opcode !== Opcode.lea &&
      opcode !== Opcode.load &&
      opcode !== Opcode.add &&
      opcode !== Opcode.indirect
    )
      return 0;
    const modrm = code.byteAt(at + 1);
    const hasSib = (modrm & 7) === 4;
    const base = (hasSib ? code.byteAt(at + 2) : modrm) & 7;
    const field = at + (hasSib ? 3 : 2);
    if (modrm >> 6 === 0 && base === 5) return hasAbsoluteAddresses ? code.int32At(field) >>> 0 : 0;
    if (modrm >> 6 !== 2 || base === i386.registers.stackPointer || got === null) return 0;
    return (got + code.int32At(field)) >>> 0;
  }

  /** A thunk is `[endbr32] mov reg, [esp]; ret`. Some have no-ops before the return, to suit the Atom. */
  function helperAt(target: number): Helper | null {
    const start = code.int32At(target) === ENDBR32 ? target + 4 : target;
    const word = code.int32At(start);
    if ((word & 0xffc7ff) !== 0x24048b) return null;
    let end = start + 3;
    while (code.byteAt(end) === 0x90) end++;
    if (code.byteAt(end) !== Opcode.ret) return null;
    return { reads: RegisterSet.empty, writes: RegisterSet.of((word >> 11) & 7), readsPc: true };
  }

  const followsCall = (address: number) => code.byteAt(address - CALL_LENGTH) === Opcode.call;

  function resultOf({ address, end, flow, target, bytes }: Instruction, register: Register): number | null {
    if (flow === "call") return target !== null && helperAt(target)?.writes.has(register) ? end : null;
    const popsIt = bytes[0] === 0x58 + register;
    return popsIt && followsCall(address) && code.int32At(address - 4) === 0 ? address : null;
  }

  /** Whether the nearest write of a register, going up the listing, is the addition that makes the GOT's address. */
  function holdsGot(address: number, register: Register): boolean {
    const extent = image.chart.extentAt(address);
    if (!extent) return false;
    const sweep = image.sweeper.of(extent);
    let at = sweep.instructionBefore(address);
    for (let count = 0; at !== null && count < BASE_REACH; count++, at = sweep.instructionBefore(at)) {
      const { writes, mnemonic, operands } = code.decode(at);
      if (!writes.has(register)) continue;
      const distance = operands.at(1);
      if (mnemonic !== "add" || distance?.kind !== "immediate") return false;
      // clang measures from the pop, one byte earlier.
      return [at, at - 1].some((origin) => origin + Number(distance.value) === got);
    }
    return false;
  }

  function slotOf(address: number): number | null {
    const named = namedBy(address);
    const operand = named === 0 ? null : code.decode(address).operands.at(0);
    if (operand?.kind !== "memory" || operand.index !== null) return null;
    if (operand.base === null) return named;
    // A call through a large table of methods looks the same, but such a table is never indexed backwards.
    const isGotRelative = operand.displacement < 0 || holdsGot(address, operand.base);
    return isGotRelative && symtab.gotSlotAt(named) ? named : null;
  }

  return {
    namedBy,
    slotOf,
    resultOf,
    helperAt,
    tableBase: got,
    poppedBy: ({ stackChange }) => (stackChange ?? 4) - 4,
    search(bytes, address, start, end, sink) {
      if (got === null) return;
      absolute(bytes, address, start - got, end - got, (field, distance) => {
        if (bytes[field - address - 2] === Opcode.lea) sink(field, got + distance);
      });
    },
  };
}
