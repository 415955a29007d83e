import { patchMachineFor } from "@bpatch/codegen";
import { SegmentType, type Symtab } from "@bpatch/symtab";
import { alignUp } from "../../../engine/allocator.js";
import { BPatchError } from "../../../library/errors.js";
import type { Range } from "../../../space/address-space.js";
import { MappedObject } from "../../../space/mapped-object.js";
import { type FileMachine, machineOf } from "../../machine.js";
import { asBuffer, wordAt, wordBytes, type WordSize } from "../records.js";
import { type Extension, Extensions } from "./extensions.js";
import { Pages } from "./pages.js";
import type { Plot } from "./plots.js";

export interface ZoneOptions {
  readonly path: string;
  /** The name by which the loader is asked for it. Absent for the file that was opened. */
  readonly neededAs?: string;
  readonly isChangeable: boolean;
}

/** One file at its place in the address space, with room after it to grow into. */
export class Zone {
  readonly object: MappedObject;
  readonly machine: FileMachine;
  readonly wordSize: WordSize;
  readonly pages: Pages;
  readonly neededAs: string | undefined;
  readonly isChangeable: boolean;
  readonly extensions: Extensions;
  /** The link-time addresses of the words that have been written in the file's own data. */
  readonly writtenWords = new Set<number>();
  /** The link-time address of the page for the new program headers, which comes before all else that is added. */
  readonly headers: number;
  /** The link-time address up to which a jump from any of its code gets. */
  private readonly reachEnd: number;
  /** The link-time addresses of the words that look like pointers, but are known to be none. */
  private readonly lookalikes = new Set<number>();

  constructor(
    readonly symtab: Symtab,
    private readonly plot: Plot,
    { path, neededAs, isChangeable }: ZoneOptions,
  ) {
    const [start, end] = [Number(symtab.extent.start), Number(symtab.extent.end)];
    const { bias } = plot;
    const isExecutable = neededAs === undefined && symtab.kind !== "shared";
    this.machine = machineOf(symtab);
    this.wordSize = this.machine.wordSize;
    this.object = new MappedObject({
      path,
      isExecutable,
      bias,
      start: start + bias,
      end: end + bias,
      open: () => symtab,
    });
    this.pages = new Pages(symtab, this.machine.pageSize);
    this.neededAs = neededAs;
    this.isChangeable = isChangeable;
    this.headers = alignUp(Math.max(end, this.origin + symtab.source.size), this.pages.size);
    const room = { start: this.headers + this.pages.size, end: plot.end - bias };
    const code = Number(symtab.segments.find(({ executable }) => executable)?.address ?? start);
    const reached = code - (code % this.pages.size) + patchMachineFor(this.object.code.isa).reach;
    this.reachEnd = Math.max(room.start, Math.min(reached - (reached % this.pages.size), room.end));
    this.extensions = new Extensions(room, this.reachEnd);
  }

  /** The link-time address that the start of the file has. */
  get origin(): number {
    const first = this.symtab.findSegment(SegmentType.load);
    return first ? Number(first.address) - first.offset : 0;
  }

  /** Where its generated code can go: within a jump's reach if there is room, and otherwise wherever it can grow. */
  get windows(): Range[] {
    const { bias, end } = this.plot;
    const start = bias + this.headers + this.pages.size;
    const near = { start, end: bias + this.reachEnd };
    return near.end > start && near.end < end ? [near, { start, end }] : [{ start, end }];
  }

  /** A pointer may be just past the end. */
  holds(address: number): boolean {
    const linked = address - this.plot.bias;
    return address >= this.object.start && this.extensions.covers(linked, linked);
  }

  grow(use: Extension["use"], size: number): number | null {
    const start = this.extensions.add(use, size);
    return start === null ? null : this.plot.bias + start;
  }

  /** Pointers within the file read as the loader would leave them. */
  read(address: number, size: number): Uint8Array {
    const start = address - this.object.bias;
    this.checkMapped(address, size);
    if (start >= this.headers || this.symtab.segmentAt(start)?.writable !== true)
      return this.pages.read(start, size);
    const first = start - (start % this.wordSize);
    const bytes = this.pages.read(first, alignUp(start + size, this.wordSize) - first);
    for (let offset = 0; offset < bytes.length; offset += this.wordSize) {
      const relocation = this.writtenWords.has(first + offset)
        ? null
        : this.symtab.relocationAt(first + offset);
      const target = relocation && relocation.kind !== "copy" ? this.symtab.pointerAt(first + offset) : null;
      if (target) bytes.set(wordBytes(Number(target) + this.object.bias, this.wordSize), offset);
    }
    return bytes.subarray(start - first, start - first + size);
  }

  write(address: number, bytes: Uint8Array): void {
    const start = address - this.object.bias;
    this.checkMapped(address, bytes.length);
    if (!this.isChangeable) throw new BPatchError("refused", this.whyUnchangeable());
    if (start < this.headers && !this.object.code.isCode(start)) this.claimWords(start, start + bytes.length);
    this.pages.write(start, bytes);
    if (this.lookalikes.size > 0)
      for (const word of this.wordsIn(start, start + bytes.length)) this.lookalikes.delete(word);
  }

  /** Keeps what has just been written in a range from being taken for pointers. */
  markAsPlain({ start, end }: Range, mayBePointer: (value: number) => boolean): void {
    const words = this.wordsIn(start - this.plot.bias, end - this.plot.bias);
    const bytes = this.pages.read(words[0], words.length * this.wordSize);
    for (const word of words)
      if (mayBePointer(wordAt(bytes, word - words[0], this.wordSize))) this.lookalikes.add(word);
  }

  whyUnchangeable(): string {
    return `${this.object.name} is open only for its exported symbols; pass true to openBinary to change libraries`;
  }

  /** Each word that has been written and is not zero, by its link-time address. Any of them may be a pointer. */
  *storedWords(): Generator<[address: number, value: number]> {
    const { pages, wordSize, lookalikes } = this;
    for (const address of this.writtenWords)
      if (!lookalikes.has(address)) yield [address, wordAt(pages.read(address, wordSize), 0, wordSize)];
    for (const { start, end } of this.extensions.all.filter(({ use }) => use === "data")) {
      for (const page of pages.changedIn(start, end)) {
        const bytes = asBuffer(pages.read(page, pages.size));
        for (let offset = 0; offset < pages.size; offset += wordSize) {
          const value = wordAt(bytes, offset, wordSize);
          if (value !== 0 && !lookalikes.has(page + offset)) yield [page + offset, value];
        }
      }
    }
  }

  /** The addresses of the words that overlap a range. */
  private wordsIn(start: number, end: number): number[] {
    const first = start - (start % this.wordSize);
    return Array.from(
      { length: Math.ceil((end - first) / this.wordSize) },
      (_, row) => first + row * this.wordSize,
    );
  }

  /** From now on, the words in a range hold what is written there, and not what the loader would put there. */
  private claimWords(start: number, end: number): void {
    const { symtab, object } = this;
    if (symtab.segmentAt(start)?.executable && symtab.sectionAt(start) === null) return;
    const owner = symtab.symbolContaining(start);
    if (owner && symtab.relocationAt(owner.address)?.kind === "copy")
      throw new BPatchError(
        "refused",
        `the loader fills ${owner.name} from its library; assign to it in a snippet`,
      );
    for (const word of this.wordsIn(start, end)) {
      this.pages.write(word, this.read(word + object.bias, this.wordSize));
      this.writtenWords.add(word);
    }
  }

  private checkMapped(address: number, size: number): void {
    const end = alignUp(address + size, this.pages.size) - this.object.bias;
    if (!this.extensions.covers(address - this.object.bias, end))
      throw new BPatchError(
        "badArgument",
        `${this.object.name} has nothing at 0x${(address + size - 1).toString(16)}`,
      );
  }
}
