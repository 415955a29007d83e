import type { BorrowedFrame, FrameRow } from "./frame-rows.js";
import { FIXED, type Linkage, type Route } from "./linkage.js";

/** A place in a buffer, which code may refer to before it is known. */
export class Label {
  /** From the buffer's start; -1 until it is bound. */
  offset = -1;
}

/** A label, or an absolute run-time address. */
export type Target = Label | number;

/** The addresses within which all of a buffer's code will be placed. */
export interface Window {
  readonly start: number;
  readonly end: number;
  /** Absent in a process, where every address is final. */
  readonly linkage?: Linkage;
}

/** Fills in a field at `offset`, whose own address is `place`. Each ISA defines its kinds. */
export type FixupKind = (code: DataView, offset: number, place: number, target: number) => void;

interface Fixup {
  readonly kind: FixupKind;
  readonly offset: number;
  readonly target: Target;
  readonly addend: number;
}

/** Machine code whose address is not chosen yet. An offset never changes once its byte is written. */
export class CodeBuffer {
  private storage = new Uint8Array(64);
  private size = 0;
  private readonly fixups: Fixup[] = [];
  private readonly rows: FrameRow[] = [];

  /** With no window, the code may go anywhere, and so reaches no address by its distance. */
  constructor(readonly window: Window = { start: 0, end: Number.MAX_SAFE_INTEGER }) {}

  /** How many bytes it holds, which is where the next one goes. */
  get offset(): number {
    return this.size;
  }

  get frameRows(): readonly FrameRow[] {
    return this.rows;
  }

  /** The frame that the next instruction will find. */
  get frame(): BorrowedFrame | null {
    return this.rows.at(-1)?.frame ?? null;
  }

  byte(value: number): void {
    if (this.size === this.storage.length) this.grow(1);
    this.storage[this.size++] = value;
  }

  /** Appends `source[start..end)`. */
  bytes(source: ArrayLike<number>, start = 0, end = source.length): void {
    if (this.size + end - start > this.storage.length) this.grow(end - start);
    for (let index = start; index < end; index++) this.storage[this.size++] = source[index];
  }

  /** Appends the low `size` bytes of an integer, least significant first. */
  littleEndian(value: number | bigint, size: number): void {
    if (typeof value === "number" && size <= 4) {
      for (let index = 0; index < size; index++) this.byte(value >> (8 * index));
    } else {
      for (let index = 0; index < size; index++)
        this.byte(Number((BigInt(value) >> BigInt(8 * index)) & 255n));
    }
  }

  /** Puts a label, a new one by default, at the current offset. */
  bind(label = new Label()): Label {
    label.offset = this.size;
    return label;
  }

  /** Has `link` fill in the field that is written next with `target + addend`. */
  fixup(kind: FixupKind, target: Target, addend = 0): void {
    this.fixups.push({ kind, offset: this.size, target, addend });
  }

  /** Whether `address` is less than `distance` away from all of the window. */
  isWithin(distance: number, address: number): boolean {
    return address - this.window.start < distance && this.window.end - address < distance;
  }

  routeTo(target: Target): Route {
    if (!this.window.linkage) return FIXED;
    return this.window.linkage.routeTo(typeof target === "number" ? target : this.window.start);
  }

  /** Says how to recover the program's state from the next instruction on. */
  describeFrame(frame: BorrowedFrame | null): void {
    if (this.rows.at(-1)?.offset === this.size) this.rows.pop();
    if (frame !== this.frame) this.rows.push({ offset: this.size, frame });
  }

  /** Forgets all that was written from `offset` on, where the state was the program's own. */
  truncate(offset: number): void {
    this.size = offset;
    while ((this.fixups.at(-1)?.offset ?? -1) >= offset) this.fixups.pop();
    while ((this.rows.at(-1)?.offset ?? -1) >= offset) this.rows.pop();
    this.describeFrame(null);
  }

  /** The code as it has to be when its first byte is at `base`. */
  link(base: number): Uint8Array {
    if (base < this.window.start || base + this.size > this.window.end) {
      throw new RangeError(`code at 0x${base.toString(16)} is outside the window that it was made for`);
    }
    const code = this.storage.slice(0, this.size);
    const view = new DataView(code.buffer);
    for (const { kind, offset, target, addend } of this.fixups) {
      if (typeof target !== "number" && target.offset < 0) throw new RangeError("a label was never bound");
      kind(
        view,
        offset,
        base + offset,
        (typeof target === "number" ? target : base + target.offset) + addend,
      );
    }
    return code;
  }

  private grow(needed: number): void {
    const larger = new Uint8Array(Math.max(4 * this.storage.length, this.size + needed));
    larger.set(this.storage);
    this.storage = larger;
  }
}
