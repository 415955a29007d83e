import { build, categoryOf, type Expr, targetOf } from "@bpatch/codegen";
import {
  allFields,
  allShared,
  type DataModel,
  type Field,
  findField,
  isComposite,
  measure,
  plainType,
  type SharedMember,
  sizeOf,
  type Type,
  typeName,
} from "@bpatch/symtab";
import { expectInteger, expectString, isIterable, wrongArgument } from "../library/arguments.js";
import { attempt, fail, reporting } from "../library/errors.js";
import type { BPatch_addressSpace } from "../space/bpatch-address-space.js";
import type { BPatch_type, TypeLike } from "../types/type.js";
import {
  type BPatch_value,
  type BPatch_writableValue,
  decodeValue,
  encodeValue,
  type Slot,
} from "../types/values.js";
import { BPatch_snippet } from "./snippet.js";

/** Where a variable is. */
export interface VariableSource {
  readonly space: BPatch_addressSpace;
  readonly name: string;
  readonly type: Type;
  /** Set if it always has this address. */
  readonly address?: number;
  /** How many bytes it has, where that is known apart from its type. */
  readonly size?: number;
  readonly bitField?: { readonly bitOffset: number; readonly bitSize: number };
  /** The variable as a tree, if that is more than its address. */
  readonly locate?: () => Expr;
  /** Finds the address of one that has no fixed address, but needs no point either. */
  readonly currentAddress?: () => number;
  /** Says why it can no longer be used. */
  readonly whyGone?: () => string | undefined;
  /** Gives its type the links that only its object can make. */
  readonly describeType?: (type: BPatch_type) => void;
}

const rawType = (size: number): Type => ({ kind: "scalar", name: "bytes", encoding: "opaque", size });

function treeOf({ locate, address = 0, size, type: declared }: VariableSource, type: Type): Expr {
  if (!locate) return build.variable(address, type, size);
  return type === declared ? locate() : build.reinterpret(type, locate());
}

/** A variable in a mutatee: one of the program's, or memory from `malloc`. It can be used as a snippet. */
export class BPatch_variableExpr extends BPatch_snippet {
  /** @internal */
  readonly source: VariableSource;

  /** @internal */
  constructor(source: VariableSource) {
    super(treeOf(source, source.type));
    this.source = source;
  }

  /** For a component, the bare name of its field. */
  getName(): string {
    return this.source.name;
  }

  /** In bytes; 0 if it is not known. */
  getSize(): number {
    return sizeOf(this.tree.type, this.model) ?? this.source.size ?? 0;
  }

  override getType(): BPatch_type {
    const type = super.getType();
    this.source.describeType?.(type);
    return type;
  }

  /** Its address. A local on the stack or in a register has none that the mutator could use. */
  getBaseAddr(): bigint {
    return BigInt(reporting(() => this.address()));
  }

  /** Takes the variable to be of another type from now on. Snippets already built keep the old one. */
  setType(type: TypeLike): boolean {
    return attempt(() => {
      const next = this.source.space.toType(type);
      const [needed, room] = [sizeOf(next, this.model) ?? 0, this.source.size ?? Infinity];
      if (needed > room)
        fail("badArgument", `${typeName(next)} does not fit in the ${room} bytes of ${this.label}`);
      this.tree = treeOf(this.source, next);
    });
  }

  /** Its value, as its type says. With no known type, 1, 2, 4 or 8 bytes give a signed integer. */
  readValue(): BPatch_value;
  /** Its first `size` bytes. */
  readValue(size: number): Uint8Array;
  readValue(size?: number): BPatch_value {
    return reporting(() => {
      if (size !== undefined) return this.read(this.withinBounds(expectInteger(size, "the size")));
      return this.valueFrom((address, length) => this.source.space.memory.read(address, length));
    });
  }

  /** @internal Its value in some copy of the program's memory. */
  valueFrom(read: (address: number, size: number) => Uint8Array): BPatch_value {
    const { slot, length } = this.layout();
    return decodeValue(read(this.address(), length), slot, this.model);
  }

  /**
   * Writes a value of its type, or bytes: the first `size` of them, if that is given.
   * With `saveWorld`, which may stand in place of the size, `dumpPatchedImage` saves the variable too.
   */
  writeValue(given: BPatch_writableValue, size?: number | boolean, saveWorld = size === true): boolean {
    return attempt(() => {
      const { memory } = this.source.space;
      memory.checkUsable();
      // An iterator can be read only once.
      const isCollection = isIterable(given) && !ArrayBuffer.isView(given);
      const value = isCollection ? [...(given as Iterable<BPatch_writableValue>)] : given;
      const bytes = this.bytesFor(value, size);
      const length = typeof size === "number" ? expectInteger(size, "the size") : bytes.length;
      if (length > bytes.length) wrongArgument("the size", `at most the value's ${bytes.length} bytes`, size);
      this.writeChanges(bytes.subarray(0, this.withinBounds(length)), value);
      if (memory.linker && (typeof value === "string" || !this.mayHoldAddresses()))
        memory.linker.markAsPlain({ start: this.address(), end: this.address() + length });
      if (saveWorld)
        this.source.space.lastingWrites.push({ start: this.address(), end: this.address() + length });
    });
  }

  /** A variable for each member of a struct, union, class or common block. Empty for any other type. */
  getComponents(): BPatch_variableExpr[] {
    return reporting(() => {
      const type = plainType(this.tree.type);
      if (type.kind === "common")
        return (type.layouts.at(0)?.fields ?? []).map((field) => this.member(field));
      if (!isComposite(type)) return [];
      const shared = [...allShared(type, "staticMembers"), ...allShared(type, "methods")];
      return [
        ...allFields(type).map((field) => this.member(field)),
        ...shared.map((each) => this.shared(each)),
      ];
    });
  }

  /** The member with a name: of this struct, union or class, or of the one that this pointer leads to. */
  getField(name: string): BPatch_variableExpr {
    return reporting(() => {
      const target = plainType(this.tree.type).kind === "array" ? undefined : targetOf(this.tree.type);
      const field = findField(target ?? this.tree.type, expectString(name, "the field's name"));
      if (!field) fail("notFound", `${typeName(target ?? this.tree.type)} has no member named ${name}`);
      return (target ? this.pointee(target) : this).member(field);
    });
  }

  private pointee(type: Type): BPatch_variableExpr {
    const { space, name, whyGone } = this.source;
    const pointer = this.tree;
    const [locate, currentAddress] = [() => build.dereference(pointer), () => Number(this.readValue())];
    return new BPatch_variableExpr({ space, name, type, whyGone, locate, currentAddress });
  }

  private member(field: Field): BPatch_variableExpr {
    const { space, address, currentAddress, whyGone, locate } = this.source;
    const { name, type, bitSize } = field;
    const [whole, bitOffset] = [this.tree, measure(field.bitOffset, this.model)];
    const offset = Math.floor(bitOffset / 8);
    return new BPatch_variableExpr({
      space,
      name,
      type,
      whyGone,
      address: address === undefined ? undefined : address + offset,
      currentAddress: currentAddress && (() => currentAddress() + offset),
      bitField: bitSize === undefined ? undefined : { bitOffset: bitOffset % 8, bitSize },
      locate: locate || bitSize !== undefined ? () => build.member(whole, field) : undefined,
    });
  }

  /** @internal */
  protected override get model(): DataModel {
    return this.source.space.model;
  }

  /** @internal */
  protected override checkUsableIn(space: BPatch_addressSpace): void {
    if (space !== this.source.space) {
      fail(
        "badArgument",
        `${this.label} belongs to another process; for a child's copy, use getInheritedVariable`,
      );
    }
    this.checkAlive();
  }

  private shared({ name, type, linkageName, constant }: SharedMember): BPatch_variableExpr {
    const { space } = this.source;
    const owner = plainType(this.tree.type);
    const address = space
      .getImage()
      .addressOfMember(linkageName, `${"name" in owner ? owner.name : ""}::${name}`);
    if (address !== undefined) return new BPatch_variableExpr({ space, name, type, address });
    if (constant !== undefined) {
      return new BPatch_variableExpr({ space, name, type, locate: () => build.constant(constant, type) });
    }
    return new BPatch_variableExpr({ space, name, type, whyGone: () => "has no definition in the program" });
  }

  private get label(): string {
    return this.source.name ? `the variable ${this.source.name}` : "the variable";
  }

  private checkAlive(): void {
    const reason = this.source.whyGone?.();
    if (reason) fail("badState", `${this.label} ${reason}`);
  }

  private address(): number {
    this.checkAlive();
    const address = this.source.address ?? this.source.currentAddress?.();
    return address ?? fail("unsupported", `${this.label} has no fixed address; use it in a snippet`);
  }

  private withinBounds(length: number): number {
    const room = this.source.size ?? Infinity;
    return length <= room ? length : fail("badArgument", `${this.label} has ${room} bytes, not ${length}`);
  }

  private read(length: number): Uint8Array {
    return this.source.space.memory.read(this.address(), length);
  }

  private layout(): { slot: Slot; length: number } {
    const { bitField } = this.source;
    const { type } = this.tree;
    if (bitField)
      return { slot: { type, ...bitField }, length: Math.ceil((bitField.bitOffset + bitField.bitSize) / 8) };
    const length = this.getSize();
    if (length === 0) fail("badState", `the size of ${this.label} is not known; give a size, or use setType`);
    const isSized = categoryOf(type) !== "unknown" && sizeOf(type, this.model) !== undefined;
    return { slot: { type: isSized ? type : rawType(length), bitOffset: 0 }, length };
  }

  private bytesFor(value: BPatch_writableValue, size?: number | boolean): Uint8Array {
    if (value instanceof Uint8Array) return value;
    if (value instanceof ArrayBuffer) return new Uint8Array(value);
    const isUntyped = categoryOf(this.tree.type) === "unknown";
    if (isUntyped && typeof value === "string") return Buffer.from(`${value}\0`);
    // A typed array gives an array its elements, and anything else its bytes.
    const givesElements = isIterable(value) && plainType(this.tree.type).kind === "array";
    if (ArrayBuffer.isView(value) && !givesElements)
      return new Uint8Array(value.buffer, value.byteOffset, value.byteLength);
    if (isUntyped && typeof size === "number")
      return encodeValue(value, rawType(this.withinBounds(expectInteger(size, "the size"))), this.model);
    const { slot, length } = this.layout();
    return encodeValue(value, slot, this.model, this.read(length));
  }

  /** Where a word has 32 bits, half of a wider number can look like an address. */
  private mayHoldAddresses(): boolean {
    let type = plainType(this.tree.type);
    while (type.kind === "array") type = plainType(type.element);
    return (
      type.kind !== "scalar" ||
      (categoryOf(type) !== "float" && measure(type.size, this.model) <= this.model.pointerSize)
    );
  }

  private writeChanges(bytes: Uint8Array, value: BPatch_writableValue): void {
    const { memory } = this.source.space;
    const isBytes = ArrayBuffer.isView(value) || value instanceof ArrayBuffer;
    const isPartial = this.source.bitField || (typeof value === "object" && !isBytes);
    if (!isPartial) return memory.write(this.address(), bytes);
    // What the value leaves out must not be written back stale over a running thread's change.
    const address = this.address();
    memory.whilePaused(() => memory.write(address, this.bytesFor(value).subarray(0, bytes.length)));
  }
}
