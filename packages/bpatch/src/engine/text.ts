import type { AddressSpace } from "../space/address-space.js";
import type { MappedObject } from "../space/mapped-object.js";
import type { Target } from "./mutation.js";

/** Compares the program's code with its files. It reads each page once, so it serves one batch of changes. */
export class Text {
  private readonly pages = new Map<number, Uint8Array>();

  /** `isOurs` tells the bytes that patches of ours have overwritten outside their own function. */
  constructor(
    private readonly memory: AddressSpace,
    private readonly isOurs: (address: number) => boolean,
  ) {}

  /** The run-time address of the first byte of a function that someone else has changed, or null. */
  firstForeignByte({ object, parsed }: Target, isExcused?: (address: number) => boolean): number | null {
    for (const { start, end } of parsed.graph.ranges) {
      const original = object.code.bytesAt(start, end - start);
      for (let done = 0; done < original.length;) {
        const address = object.bias + start + done;
        const live = this.from(address).subarray(0, original.length - done);
        if (Buffer.compare(live, original.subarray(done, done + live.length)) !== 0) {
          const offset = live.findIndex(
            (byte, at) =>
              byte !== original[done + at] && !this.isOurs(address + at) && !isExcused?.(address + at),
          );
          if (offset >= 0) return address + offset;
        }
        done += live.length;
      }
    }
    return null;
  }

  differs(object: MappedObject, address: number, size: number): boolean {
    for (let at = address; at < address + size; at++) if (!this.isOriginal(object, at)) return true;
    return false;
  }

  isOriginal(object: MappedObject, address: number): boolean {
    return this.from(address)[0] === object.code.bytesAt(address - object.bias, 1)[0];
  }

  /** The bytes from an address to the end of its page. */
  private from(address: number): Uint8Array {
    const { pageSize } = this.memory;
    const offset = address % pageSize;
    let page = this.pages.get(address - offset);
    if (!page) this.pages.set(address - offset, (page = this.memory.read(address - offset, pageSize)));
    return page.subarray(offset);
  }
}
