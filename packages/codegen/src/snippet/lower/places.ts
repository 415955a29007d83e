import { pointerTo, plainType, type Type } from "@bpatch/symtab";
import { SnippetError } from "../error.js";
import type { Address, Operand } from "../ir/steps.js";
import { displaced, type StepWriter } from "../ir/writer.js";
import { categoryOf, decayed, quoted } from "../typing.js";
import type { UsableRegister } from "./machine.js";
import type { Numbers, Value } from "./numbers.js";

/** What holds an object's bytes. */
export type Storage =
  | { readonly kind: "memory"; readonly address: Address }
  | ({ readonly kind: "register" } & UsableRegister)
  | { readonly kind: "value"; readonly operand: Operand }
  | { readonly kind: "pieces"; readonly pieces: readonly StoredPiece[] };

export interface StoredPiece {
  readonly offset: number;
  readonly size: number;
  /** Writes the steps that find it, so that a piece which is not used costs nothing. */
  readonly locate: () => Place;
}

/** An object: a run of bits in some storage. */
export interface Place {
  readonly storage: Storage;
  readonly type: Type;
  readonly bitOffset: number;
  readonly bitSize?: number;
  /** It is a member or an element, so it shares its storage with others. */
  readonly isPart?: boolean;
  /** It is in memory, but is kept extended as in a register. */
  readonly fillsWord?: boolean;
}

export const inMemory = (address: Address, type: Type): Place => ({
  storage: { kind: "memory", address },
  type,
  bitOffset: 0,
});

const WORD = 8;
const LONGEST_UNROLLED_COPY = 128;
const mask = (bits: number) => BigInt.asIntN(64, (1n << BigInt(bits)) - 1n);
const largestAccess = (size: number) => 1 << (31 - Math.clz32(Math.min(size, WORD)));

/** Reads and writes objects, wherever they are. */
export class Places {
  constructor(
    private readonly out: StepWriter,
    private readonly numbers: Numbers,
  ) {}

  /** Where the object is, if all of it is in memory and starts on a byte. */
  addressIn({ storage, bitOffset, bitSize }: Place): Address | undefined {
    if (storage.kind !== "memory" || bitSize !== undefined) return undefined;
    return bitOffset === 0 ? storage.address : displaced(storage.address, bitOffset / 8);
  }

  pointerTo(place: Place): Value {
    const address = this.addressIn(place);
    if (address) return { operand: this.out.pointerTo(address), type: pointerTo(place.type) };
    const where = place.bitSize === undefined ? "is not in memory here" : "is a bit-field";
    throw new SnippetError(
      "invalid",
      `an object of type ${quoted(place.type)} ${where}, so it has no address`,
    );
  }

  read(place: Place): Value {
    const { out, numbers } = this;
    const { type, bitOffset, bitSize } = place;
    const { kind } = plainType(type);
    if (kind === "array" || kind === "function") return { ...this.pointerTo(place), type: decayed(type) };
    const format = numbers.formatOf(type);
    const size = numbers.sizeOf(type);
    const address = this.addressIn(place);
    if (address) return { operand: out.load(address, size, format === "signed"), type };
    if (bitSize === undefined) return numbers.fromBits(this.readBytes(place, 0, size), type);
    const raised = out.binary(
      "<<",
      this.readBytes(place, 0, spanOf(place)),
      BigInt(64 - bitSize - (bitOffset & 7)),
    );
    return { operand: out.binary(">>", raised, BigInt(64 - bitSize), format), type };
  }

  /** `value` has the place's type. */
  write(place: Place, value: Operand): void {
    if (place.bitSize === undefined) {
      const { storage } = place;
      // Compilers count on a narrow integer in a register being extended.
      const fillsRegister = storage.kind === "register" && !place.isPart;
      const size = fillsRegister ? Math.min(WORD, storage.size) : this.numbers.sizeOf(place.type);
      return this.writeBytes(place, 0, place.fillsWord ? WORD : size, value);
    }
    const span = spanOf(place);
    this.writeBytes(
      place,
      0,
      span,
      this.merge(this.readBytes(place, 0, span), value, place.bitOffset & 7, place.bitSize),
    );
  }

  copy(target: Place, source: Place, size: number): void {
    const [to, from] = [this.addressIn(target), this.addressIn(source)];
    const looped = to && from && size > LONGEST_UNROLLED_COPY ? this.copyWords(to, from, size) : 0;
    for (let offset = looped; offset < size; offset += WORD) {
      const length = Math.min(WORD, size - offset);
      this.writeBytes(target, offset, length, this.readBytes(source, offset, length));
    }
  }

  /** Up to a word of the object's bytes. What lies above them in the result is not defined. */
  readBytes({ storage, bitOffset, type }: Place, start: number, size: number): Operand {
    const { out } = this;
    const offset = start + Math.floor(bitOffset / 8);
    if (this.isWidened(storage, type)) {
      const [wide] = this.readPart(storage, 0, WORD);
      const narrow = out.compute({ kind: "convert", from: "double", to: "float" }, [wide]);
      return out.binary(">>", narrow, BigInt(8 * offset), "unsigned");
    }
    let bits: Operand = 0n;
    for (let done = 0; done < size;) {
      const [part, length] = this.readPart(storage, offset + done, size - done);
      const isExact = storage.kind === "memory" || done + length === size;
      const placed = out.binary(
        "<<",
        isExact ? part : out.binary("&", part, mask(8 * length)),
        BigInt(8 * done),
      );
      bits = done === 0 ? placed : out.binary("|", bits, placed);
      done += length;
    }
    return bits;
  }

  private readPart(storage: Storage, offset: number, wanted: number): [bits: Operand, length: number] {
    const { out } = this;
    if (storage.kind === "memory") {
      return [out.load(displaced(storage.address, offset), largestAccess(wanted)), largestAccess(wanted)];
    }
    if (storage.kind === "pieces") {
      const [piece] = piecesAt(storage.pieces, offset);
      const length = Math.min(wanted, piece.offset + piece.size - offset);
      return [this.readBytes(piece.locate(), offset - piece.offset, length), length];
    }
    if (offset >= (storage.kind === "value" ? WORD : storage.size)) throw unavailable();
    const word =
      storage.kind === "value"
        ? storage.operand
        : out.compute({ kind: "get-register", ...wordOf(storage, offset) });
    return [
      out.binary(">>", word, BigInt(8 * (offset & 7)), "unsigned"),
      Math.min(wanted, WORD - (offset & 7)),
    ];
  }

  private writeBytes({ storage, bitOffset, type }: Place, start: number, size: number, bits: Operand): void {
    if (this.isWidened(storage, type)) {
      const wide = this.out.compute({ kind: "convert", from: "float", to: "double" }, [bits]);
      return void this.writePart(storage, 0, WORD, wide);
    }
    const offset = start + Math.floor(bitOffset / 8);
    for (let done = 0; done < size;) {
      const rest = this.out.binary(">>", bits, BigInt(8 * done), "unsigned");
      done += this.writePart(storage, offset + done, size - done, rest);
    }
  }

  private writePart(storage: Storage, offset: number, wanted: number, bits: Operand): number {
    const { out } = this;
    if (storage.kind === "value") {
      throw new SnippetError(
        "invalid",
        "the target is only computed here, not stored, so it cannot be changed",
      );
    }
    if (storage.kind === "memory") {
      out.store(displaced(storage.address, offset), bits, largestAccess(wanted));
      return largestAccess(wanted);
    }
    if (storage.kind === "pieces") {
      const holders = piecesAt(storage.pieces, offset);
      const length = Math.min(wanted, ...holders.map((piece) => piece.offset + piece.size - offset));
      for (const piece of holders) this.writeBytes(piece.locate(), offset - piece.offset, length, bits);
      return length;
    }
    if (offset >= storage.size) throw unavailable();
    const length = Math.min(wanted, WORD - (offset & 7), storage.size - offset);
    const which = wordOf(storage, offset);
    const whole =
      length === Math.min(WORD, storage.size)
        ? bits
        : this.merge(out.compute({ kind: "get-register", ...which }), bits, 8 * (offset & 7), 8 * length);
    out.add({ kind: "set-register", ...which }, [whole]);
    return length;
  }

  private isWidened(storage: Storage, type: Type): boolean {
    if (storage.kind !== "register" || !storage.holdsDouble || this.numbers.sizeOf(type) !== 4) return false;
    // A compiler may park an integer there, as it is.
    const plain = plainType(type);
    return categoryOf(type) !== "integer" || (plain.kind === "scalar" && plain.encoding === "opaque");
  }

  private merge(old: Operand, bits: Operand, shift: number, width: number): Operand {
    const { out } = this;
    const field = BigInt.asIntN(64, mask(width) << BigInt(shift));
    const inserted = out.binary("&", out.binary("<<", bits, BigInt(shift)), field);
    return out.binary("|", out.binary("&", old, ~field), inserted);
  }

  /** Copies the whole words in a loop, and gives how many bytes that was. */
  private copyWords(to: Address, from: Address, size: number): number {
    const { out } = this;
    const length = size - (size % WORD);
    const [target, source, done, again] = [out.pointerTo(to), out.pointerTo(from), out.copy(0n), out.label()];
    out.bind(again);
    const word = out.load(out.at(out.binary("+", source, done)), WORD);
    out.store(out.at(out.binary("+", target, done)), word, WORD);
    out.move(done, out.binary("+", done, BigInt(WORD)));
    out.branch(done, "<", BigInt(length), again);
    out.add({ kind: "keep" }, [target, source]);
    return length;
  }
}

const wordOf = ({ register, firstWord = 0 }: UsableRegister, offset: number) => ({
  register,
  word: firstWord + (offset >> 3),
});

function spanOf({ bitOffset, bitSize = 0 }: Place): number {
  const span = Math.ceil(((bitOffset & 7) + bitSize) / 8);
  if (span > WORD) throw new SnippetError("unsupported", "a bit-field that spans more than 8 bytes");
  return span;
}

const unavailable = () => new SnippetError("invalid", "that part of the variable is optimised out here");

/** A calling convention may keep the same bytes in two places. */
function piecesAt(pieces: readonly StoredPiece[], offset: number): StoredPiece[] {
  const holders = pieces.filter((each) => offset >= each.offset && offset < each.offset + each.size);
  if (holders.length === 0) throw unavailable();
  return holders;
}
