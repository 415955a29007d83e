import { WASM_GLOBALS_ADDRESS, type WasmModule, type WasmValueType } from "@bpatch/symtab";
import { PatchError } from "../patch/place.js";

/** What JavaScript engines allow in one module. */
const MOST_GLOBALS = 1_000_000;
const WORD = 8;

/** Globals with consecutive indexes that were allocated together. */
export interface Allotment {
  readonly first: number;
  readonly count: number;
  readonly isConstant: boolean;
}

export const globalIndexAt = (address: number): number => Math.floor((address - WASM_GLOBALS_ADDRESS) / WORD);
export const addressOfGlobal = (index: number): number => WASM_GLOBALS_ADDRESS + WORD * index;

/**
 * What a module's globals and memory hold when it starts, and the memory of its snippets.
 *
 * A program may use all of its linear memory, and nothing tells which part it leaves free. So snippets keep their
 * variables in new i64 globals, which the program cannot name.
 */
export class WasmStorage {
  /** Bytes to put into linear memory after the module's own, in order. */
  readonly writes: { readonly address: number; readonly bytes: Uint8Array }[] = [];
  /** By index, the globals that have been given another initial value. */
  readonly values = new Map<number, bigint>();
  /** For each new global, what it is part of. */
  private readonly allotments: Allotment[] = [];
  private readonly constants = new Map<string, number>();

  constructor(private readonly module: WasmModule) {}

  get addedCount(): number {
    return this.allotments.length;
  }

  get globalCount(): number {
    return this.module.globals.length + this.addedCount;
  }

  globalNumbered(index: number): { type: WasmValueType; isMutable: boolean } | undefined {
    return this.module.globals[index] ?? (this.allotmentOf(index) && { type: "i64", isMutable: true });
  }

  allotmentOf(index: number): Allotment | undefined {
    return this.allotments[index - this.module.globals.length];
  }

  /** Zeroed memory, aligned to 8. */
  allocate(size: number, isConstant = false): number {
    const allotment = { first: this.globalCount, count: Math.ceil(size / WORD), isConstant };
    if (allotment.first + allotment.count > MOST_GLOBALS)
      throw new PatchError(
        `${size} bytes do not fit: a module may have at most ${MOST_GLOBALS} globals, of 8 bytes each`,
      );
    for (let count = allotment.count; count > 0; count--) this.allotments.push(allotment);
    return addressOfGlobal(allotment.first);
  }

  /** The address of a copy of some bytes. Equal bytes share one. */
  intern(bytes: Uint8Array): number {
    const key = Buffer.from(bytes).toString("latin1");
    let address = this.constants.get(key);
    if (address === undefined) {
      this.constants.set(key, (address = this.allocate(Math.max(bytes.length, 1), true)));
      this.write(address, bytes);
    }
    return address;
  }

  read(address: number, size: number): Uint8Array {
    if (address >= WASM_GLOBALS_ADDRESS) {
      const byteAt = (at: number) =>
        Number((this.valueOf(globalIndexAt(at)) >> BigInt(8 * (at % WORD))) & 0xffn);
      return Uint8Array.from({ length: size }, (_, offset) => byteAt(address + offset));
    }
    const result = new Uint8Array(size);
    for (const segment of [...this.segmentsFor(address, size), ...this.writes]) {
      const distance = segment.address - address;
      const part = segment.bytes.subarray(Math.max(-distance, 0), Math.max(size - distance, 0));
      if (part.length > 0) result.set(part, Math.max(distance, 0));
    }
    return result;
  }

  write(address: number, bytes: Uint8Array): void {
    if (address < WASM_GLOBALS_ADDRESS) {
      this.segmentsFor(address, bytes.length);
      this.writes.push({ address, bytes: Uint8Array.from(bytes) });
      return;
    }
    this.read(address, bytes.length);
    bytes.forEach((byte, offset) => {
      const [index, shift] = [globalIndexAt(address + offset), BigInt(8 * ((address + offset) % WORD))];
      this.values.set(index, (this.valueOf(index) & ~(0xffn << shift)) | (BigInt(byte) << shift));
    });
  }

  private valueOf(index: number): bigint {
    const value =
      this.values.get(index) ?? (this.allotmentOf(index) ? 0n : this.module.globals[index]?.initial?.bits);
    if (value != null) return value;
    const name = this.module.globals[index]?.names[0];
    throw new PatchError(
      name
        ? `${name} gets its value only when the module is instantiated`
        : `nothing is at 0x${addressOfGlobal(index).toString(16)}`,
    );
  }

  private segmentsFor(address: number, size: number) {
    const { memory, data } = this.module;
    if (address + size > (memory?.size ?? 0))
      throw new PatchError(`0x${address.toString(16)} is outside the memory that the module starts with`);
    const placed = data.flatMap(({ address, bytes }) => (address === null ? [] : { address, bytes }));
    if (placed.length < data.length || memory?.isShared)
      throw new PatchError("the module's memory is filled only when it runs; use a snippet");
    return placed;
  }
}
