import type { Symtab } from "@bpatch/symtab";
import { compact } from "./addresses.js";

const WINDOW_SIZE = 2048;

/** Reads table entries from a file as the program will see them. */
export class DataBytes {
  private view: DataView = new DataView(new ArrayBuffer(0));
  private viewStart = 0;

  constructor(private readonly symtab: Symtab) {}

  /** Null if the file does not hold the value, or another object decides it. */
  read(address: number, size: number, signed: boolean): number | null {
    if (!Number.isSafeInteger(address) || address < 0) return null;
    if (size === this.symtab.addressSize && this.symtab.isPositionIndependent) {
      const pointer = this.symtab.pointerAt(address);
      return pointer === null
        ? null
        : compact(signed || size === 8 ? BigInt.asIntN(8 * size, pointer) : pointer);
    }
    if (address < this.viewStart || address + size > this.viewStart + this.view.byteLength) {
      const bytes = this.symtab.bytesAt(address, WINDOW_SIZE);
      if (bytes.length < size) return null;
      this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
      this.viewStart = address;
    }
    const { view } = this;
    const offset = address - this.viewStart;
    const { littleEndian } = this.symtab;
    switch (size) {
      case 1:
        return signed ? view.getInt8(offset) : view.getUint8(offset);
      case 2:
        return signed ? view.getInt16(offset, littleEndian) : view.getUint16(offset, littleEndian);
      case 4:
        return signed ? view.getInt32(offset, littleEndian) : view.getUint32(offset, littleEndian);
      case 8:
        return compact(view.getBigInt64(offset, littleEndian));
      default:
        return null;
    }
  }

  isReadOnly(address: number): boolean {
    return Number.isSafeInteger(address) && address >= 0 && this.symtab.isReadOnly(address);
  }
}
