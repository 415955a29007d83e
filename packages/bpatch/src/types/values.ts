import { untypedAddress } from "@bpatch/codegen";
import {
  allFields,
  type DataModel,
  type Field,
  findField,
  isComposite,
  isSigned,
  MAX_TYPE_DEPTH,
  measure,
  type PlainType,
  plainType,
  sizeOf,
  type Type,
  typeName,
} from "@bpatch/symtab";
import { isIterable, wrongArgument } from "../library/arguments.js";
import { fail } from "../library/errors.js";
import { readBits, readFloat, writeBits, writeFloat } from "./numbers.js";

/**
 * A mutatee's value in JavaScript: a `number` up to 32 bits and for floats, a `bigint` for wider integers
 * and pointers, an array, an object for a struct or union, and bytes for a scalar of no known meaning.
 */
export type BPatch_value = number | bigint | Uint8Array | BPatch_value[] | { [member: string]: BPatch_value };

/** What can be written: a value, a boolean, `null` for a pointer, a string for a `char` array, or some of a struct's members. */
export type BPatch_writableValue =
  | number
  | bigint
  | boolean
  | string
  | null
  | ArrayBuffer
  | ArrayBufferView
  | Iterable<BPatch_writableValue>
  | { readonly [member: string]: BPatch_writableValue };

/** A value's place in a run of bytes. */
export type Slot = Pick<Field, "type" | "bitSize"> & { readonly bitOffset: number };

/** The most numbers, arrays and objects that one conversion makes. */
const MAX_PARTS = 2 ** 26;
const FLOAT_SIZES = [2, 4, 8, 10, 12, 16];

class Converter {
  private parts = 0;

  constructor(
    private readonly bytes: Uint8Array,
    private readonly model: DataModel,
  ) {}

  read(slot: Slot, depth = 0): BPatch_value {
    const { type, bits, bytes } = this.open(slot, depth);
    if (type.kind === "array") {
      return Array.from({ length: type.count ?? 0 }, (_, at) =>
        this.read(this.element(slot, type.element, at), depth + 1),
      );
    }
    if (hasMembers(type)) return Object.fromEntries(this.readMembers(slot, type, depth));
    if (type.kind === "scalar" && isFloat(type, bits)) return readFloat(bytes(), type, this.model);
    if (!isInteger(type, bits)) return Uint8Array.from(bytes());
    const raw = readBits(this.bytes, slot.bitOffset, slot.bitSize ?? bits, this.model.littleEndian);
    const signed = isSigned(type, this.model) || (type.kind === "scalar" && type.encoding === "opaque");
    const value = signed ? BigInt.asIntN(slot.bitSize ?? bits, raw) : raw;
    return bits > 32 || type.kind === "pointer" || type.kind === "reference" ? value : Number(value);
  }

  write(slot: Slot, value: unknown, path: string, depth = 0): void {
    const { type, bits, bytes } = this.open(slot, depth);
    if (value instanceof Uint8Array && slot.bitSize === undefined) {
      if (8 * value.length > bits)
        fail("badArgument", `${value.length} bytes do not fit in ${describe(path, type)}`);
      bytes().set(value);
    } else if (type.kind === "array") {
      const items = this.itemsOf(value, type, path);
      items.forEach((item, at) =>
        this.write(this.element(slot, type.element, at), item, `${path}[${at}]`, depth + 1),
      );
    } else if (hasMembers(type)) {
      this.writeMembers(slot, type, value, path, depth);
    } else if (type.kind === "scalar" && isFloat(type, bits)) {
      if (typeof value !== "number" && typeof value !== "bigint")
        wrongArgument(describe(path, type), "a number", value);
      writeFloat(bytes(), type, this.model, Number(value));
    } else if (isInteger(type, bits)) {
      const width = slot.bitSize ?? bits;
      writeBits(
        this.bytes,
        slot.bitOffset,
        width,
        this.model.littleEndian,
        toInteger(value, type, width, path),
      );
    } else wrongArgument(describe(path, type), "bytes", value);
  }

  private open(slot: Slot, depth: number) {
    const type = plainType(slot.type);
    const size = sizeOf(type, this.model) ?? 0;
    if (
      depth > MAX_TYPE_DEPTH ||
      ++this.parts > MAX_PARTS ||
      (type.kind === "array" && (type.count ?? 0) > MAX_PARTS)
    ) {
      fail("unsupported", `a value of ${typeName(type)} is too large or too deep to convert: use its bytes`);
    }
    if (slot.bitOffset < 0 || slot.bitOffset + (slot.bitSize ?? 8 * size) > 8 * this.bytes.length) {
      fail(
        "badFile",
        `a member of type ${typeName(type)} lies outside the ${this.bytes.length} bytes that hold it`,
      );
    }
    const start = slot.bitOffset / 8;
    return { type, bits: 8 * size, bytes: () => this.bytes.subarray(start, start + size) };
  }

  private element(array: Slot, type: Type, index: number): Slot {
    return { type, bitOffset: array.bitOffset + 8 * index * (sizeOf(type, this.model) ?? 0) };
  }

  private member(whole: Slot, field: Field): Slot {
    const bitOffset = whole.bitOffset + measure(field.bitOffset, this.model);
    return { type: field.type, bitSize: field.bitSize, bitOffset };
  }

  private fieldsOf(type: PlainType): readonly Field[] {
    if (isComposite(type)) return allFields(type);
    if (type.kind === "common") return type.layouts[0]?.fields ?? [];
    if (type.kind !== "scalar") return [];
    const size = measure(type.size, this.model) / 2;
    const part: Type = { ...type, encoding: "float", size };
    return ["real", "imaginary"].map((name, at) => ({ name, type: part, bitOffset: 8 * size * at }));
  }

  /** As in C, the members of an anonymous struct or union count as those of what holds it. */
  private readMembers(slot: Slot, type: PlainType, depth: number): [string, BPatch_value][] {
    return this.fieldsOf(type).flatMap((field): [string, BPatch_value][] => {
      const value = this.read(this.member(slot, field), depth + 1);
      if (field.name !== "") return [[field.name, value]];
      return isComposite(plainType(field.type)) ? Object.entries(value) : [];
    });
  }

  private writeMembers(slot: Slot, type: PlainType, value: unknown, path: string, depth: number): void {
    if (typeof value !== "object" || value === null || Array.isArray(value)) {
      wrongArgument(describe(path, type), "an object with the members to write", value);
    }
    for (const [name, part] of Object.entries(value)) {
      const field = findField(type, name) ?? this.fieldsOf(type).find((field) => field.name === name);
      if (!field) fail("badArgument", `${typeName(type)} has no member named "${name}"`);
      this.write(this.member(slot, field), part, `${path}.${name}`, depth + 1);
    }
  }

  private itemsOf(value: unknown, type: PlainType & { kind: "array" }, path: string): unknown[] {
    const count = type.count ?? 0;
    let items: unknown[];
    if (typeof value === "string" && sizeOf(type.element, this.model) === 1) {
      items = [...Buffer.from(value)];
      if (items.length < count) items.push(0);
    } else if (isIterable(value)) {
      items = [...value];
    } else return wrongArgument(describe(path, type), "an array", value);
    if (items.length > count)
      fail("badArgument", `${items.length} elements do not fit in ${describe(path, type)}`);
    return items;
  }
}

function describe(path: string, type: Type): string {
  return `the ${path} (of type ${typeName(type)})`;
}

function hasMembers(type: PlainType): boolean {
  return (
    isComposite(type) || type.kind === "common" || (type.kind === "scalar" && type.encoding === "complex")
  );
}

function isFloat(type: PlainType & { kind: "scalar" }, bits: number): boolean {
  return type.encoding === "float" && FLOAT_SIZES.includes(bits / 8);
}

function isInteger(type: PlainType, bits: number): boolean {
  if (type.kind !== "scalar") return bits > 0 && bits <= 128;
  return type.encoding === "opaque"
    ? [8, 16, 32, 64].includes(bits)
    : type.encoding !== "float" && bits <= 128;
}

/** Either signedness is taken, so that -1 can fill an unsigned variable; lost bits are refused. */
function toInteger(value: unknown, type: PlainType, width: number, path: string): bigint {
  if (value === null && type.kind === "pointer") return 0n;
  const named = type.kind === "enum" ? type.enumerators.find(({ name }) => name === value)?.value : undefined;
  const whole = named ?? value;
  if (typeof whole !== "bigint" && typeof whole !== "boolean" && !Number.isInteger(whole)) {
    wrongArgument(describe(path, type), "an integer", value);
  }
  const integer = BigInt(whole as bigint | boolean | number);
  if (BigInt.asIntN(width, integer) === integer || BigInt.asUintN(width, integer) === integer) return integer;
  return fail("badArgument", `${integer} does not fit in the ${width} bits of ${describe(path, type)}`);
}

function slotFor(what: Type | Slot): Slot {
  return "kind" in what ? { type: what, bitOffset: 0 } : what;
}

/** The value that `bytes` hold: as a whole type, or as a bit-field within them. */
export function decodeValue(bytes: Uint8Array, what: Type | Slot, model: DataModel): BPatch_value {
  return new Converter(bytes, model).read(slotFor(what));
}

/** The value of a snippet. One of no known type is a `bigint` on every machine: signed, unless it is an address. */
export function decodeResult(bytes: Uint8Array, type: Type, model: DataModel): BPatch_value {
  if (type.kind !== "unknown") return decodeValue(bytes, type, model);
  const bits = readBits(bytes, 0, 8 * model.pointerSize, model.littleEndian);
  return type === untypedAddress ? bits : BigInt.asIntN(8 * model.pointerSize, bits);
}

/** The bytes of `value`. What it leaves out (padding, members, neighbouring bits) comes from `current`. */
export function encodeValue(
  value: unknown,
  what: Type | Slot,
  model: DataModel,
  current?: Uint8Array,
): Uint8Array {
  const slot = slotFor(what);
  const bytes = current ? Uint8Array.from(current) : new Uint8Array(sizeOf(slot.type, model) ?? 0);
  new Converter(bytes, model).write(slot, value, "value");
  return bytes;
}
