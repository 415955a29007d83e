import { closeSync, openSync, readSync, writeSync } from "node:fs";
import { codeOf, ProcessError } from "./error.js";
import { liveFolder } from "./procfs/status.js";
import type { Snapshot } from "./snapshot.js";
import { loadNative } from "./tracer/native.js";
import { wordAt } from "./words.js";

const STRING_CHUNK = 256;
const BULK_BYTES = 1 << 14;

/**
 * The memory of one program image, whatever its protection. It can be used while the process runs.
 * After an exec the process has a new one, and this one fails.
 */
export class Memory {
  private descriptor: number | null = null;
  private whyClosed = new ProcessError("ESRCH", "it has ended");
  private snapshot?: Snapshot;

  /** @internal `awaitEvent` lets the news of an exit or an exec arrive, which closes this. */
  constructor(
    private readonly pid: number,
    /** That of the program's pointers. */
    readonly wordSize: number,
    private readonly awaitEvent: () => boolean,
  ) {
    try {
      this.descriptor = openSync(`${liveFolder(pid)}/mem`, "r+");
    } catch (error) {
      const code = codeOf(error);
      const hasEnded = code === "ESRCH" || code === "ENOENT";
      if (!hasEnded) this.whyClosed = new ProcessError(code, `its memory cannot be opened (${code})`);
    }
  }

  /** After the process's end, only what `Process.keep` was asked for can be read. The result may lie in `scratch`. */
  read(address: number, size: number, scratch?: Uint8Array): Uint8Array {
    const bytes = scratch && scratch.length >= size ? scratch.subarray(0, size) : new Uint8Array(size);
    // The quick way goes by pid, so a byte through the descriptor shows that it has read this image.
    const isCopied =
      scratch &&
      size >= BULK_BYTES &&
      this.descriptor !== null &&
      loadNative().native.copyFrom(this.pid, address, bytes);
    if (this.transfer(readSync, "read", address, isCopied ? new Uint8Array(1) : bytes)) return bytes;
    return this.snapshot?.read(address, size) ?? this.fail("read", address, this.whyClosed);
  }

  write(address: number, bytes: Uint8Array): void {
    if (!this.transfer(writeSync, "write", address, bytes)) this.fail("write", address, this.whyClosed);
  }

  readWord(address: number): bigint {
    return wordAt(this.read(address, this.wordSize), 0, this.wordSize);
  }

  readPointer(address: number): number {
    return Number(this.readWord(address));
  }

  /** The text up to a NUL, or about `limit` bytes of it. */
  readString(address: number, limit = 4096): string {
    const chunks = [];
    for (let at = address, end = -1; end < 0 && at < address + limit;) {
      // Aligned, so that no read runs into a page that the string does not reach.
      const chunk = this.read(at, STRING_CHUNK - (at % STRING_CHUNK));
      end = chunk.indexOf(0);
      chunks.push(end < 0 ? chunk : chunk.subarray(0, end));
      at += chunk.length;
    }
    return Buffer.concat(chunks).toString();
  }

  /** @internal */
  close(why: ProcessError, snapshot?: Snapshot): void {
    if (this.descriptor !== null) closeSync(this.descriptor);
    this.descriptor = null;
    this.whyClosed = why;
    this.snapshot = snapshot;
  }

  /** False if the image has gone. */
  private transfer(
    move: (descriptor: number, bytes: Uint8Array, offset: number, size: number, position: number) => number,
    verb: string,
    address: number,
    bytes: Uint8Array,
  ): boolean {
    const unmapped = (at: number) =>
      this.fail(verb, at, { code: "EFAULT", message: "nothing is mapped there" });
    if (address < 0 || !Number.isSafeInteger(address + bytes.length)) unmapped(address);
    for (let done = 0; this.descriptor !== null;) {
      if (done === bytes.length) return true;
      let count: number;
      try {
        count = move(this.descriptor, bytes, done, bytes.length - done, address + done);
      } catch (error) {
        if (codeOf(error) !== "EINTR") unmapped(address + done);
        continue;
      }
      if (count === 0 && !this.awaitEvent()) break;
      done += count;
    }
    return false;
  }

  private fail(verb: string, address: number, why: { code: string; message: string }): never {
    const place = `0x${address.toString(16)} in process ${this.pid}`;
    throw new ProcessError(why.code, `cannot ${verb} ${place}: ${why.message}`);
  }
}
