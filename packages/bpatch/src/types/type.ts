import {
  allFields,
  allShared,
  builtinNamed,
  type CommonBlockLayout,
  type DataModel,
  type Field,
  incompatibility,
  isComposite,
  MAX_TYPE_DEPTH,
  measure,
  parseTypeName,
  plainType,
  sizeOf,
  type Type,
  typeName,
  type Visibility,
} from "@bpatch/symtab";
import type { BPatch_function } from "../image/index.js";
import { wrongArgument } from "../library/arguments.js";
import { fail, notify, reporting } from "../library/errors.js";
import { type BPatch_dataClass, dataClassOf } from "./data-class.js";
import { nativeDataModel } from "./data-model.js";

/** A type, or its name as C writes it: `"long"`, `"char *"`, `"int[4]"`. */
export type TypeLike = BPatch_type | string;

/** The type of a variable, parameter, result or function. */
export class BPatch_type {
  /** @internal */
  readonly type: Type;
  /** @internal */
  readonly model: DataModel;
  /** @internal Finds a routine by its link-time entry, for a common block's `getFunctions`. */
  functionAt?: (entry: bigint) => BPatch_function | null;

  /** @internal */
  constructor(type: Type, model: DataModel) {
    this.type = type;
    this.model = model;
  }

  /** The declared name, without `struct` or the like. A type with none is spelled as in C: `char *`. */
  getName(): string {
    return reporting(() => ("name" in this.type && this.type.name) || typeName(this.type));
  }

  /** In bytes; 0 for void, a function, and a type that is unknown, incomplete or of variable length. */
  getSize(): number {
    return reporting(() => sizeOf(this.type, this.model) ?? 0);
  }

  /** The kind of type. `const` and `volatile` do not change it. */
  getDataClass(): BPatch_dataClass {
    return reporting(() => dataClassOf(unqualified(this.type)));
  }

  /** An array's element, a pointer's or reference's target, what a typedef names, or else null. */
  getConstituentType(): BPatch_type | null {
    return reporting(() => {
      const type = unqualified(this.type);
      if (type.kind === "array") return wrapType(type.element, this.model);
      return "target" in type ? wrapType(type.target, this.model) : null;
    });
  }

  /**
   * The members of a struct, union or class, or an enum's enumerators; through typedefs too. Data members
   * come first, in declared order after the inherited ones, then static members, then methods.
   */
  getComponents(): BPatch_field[] {
    return reporting(() => componentsOf(this.type).map((part) => new BPatch_field(part, this.model)));
  }

  /** Each way in which a Fortran common block is declared. Empty for any other type. */
  getCblocks(): BPatch_cblock[] {
    const type = reporting(() => plainType(this.type));
    return type.kind === "common" ? type.layouts.map((layout) => new BPatch_cblock(layout, this)) : [];
  }

  /** An array's first index, as text. Null for any other type. */
  getLow(): string | null {
    const type = reporting(() => plainType(this.type));
    return type.kind === "array" ? String(type.low) : null;
  }

  /** An array's last index, as text. Null for any other type, and if the length is not fixed. */
  getHigh(): string | null {
    const type = reporting(() => plainType(this.type));
    return type.kind === "array" && type.count !== undefined ? String(type.low + type.count - 1) : null;
  }

  /** Whether the two have the same structure. If not, the error callback is told why. */
  isCompatible(other: TypeLike): boolean {
    const that = toType(other);
    const reason = reporting(() => incompatibility(this.type, that, this.model));
    if (reason === undefined) return true;
    notify("typeMismatch", `${typeName(this.type)} is not compatible with ${typeName(that)}: ${reason}`);
    return false;
  }

  /** The type as C would write it. */
  toString(): string {
    return typeName(this.type);
  }
}

function unqualified(type: Type): Type {
  for (let depth = 0; type.kind === "qualified" && depth < MAX_TYPE_DEPTH; depth++) type = type.target;
  return type;
}

/** A data member, or with no `bitOffset` a static member, a method or an enumerator. */
interface Component extends Omit<Field, "bitOffset"> {
  readonly bitOffset?: Field["bitOffset"];
  readonly constant?: bigint;
}

function componentsOf(whole: Type): Component[] {
  const type = plainType(whole);
  if (type.kind === "enum")
    return type.enumerators.map(({ name, value }) => ({ name, type, constant: value }));
  if (!isComposite(type)) return [];
  return [...allFields(type), ...allShared(type, "staticMembers"), ...allShared(type, "methods")];
}

/** A member of a struct, union, class or common block, or an enumerator. */
export class BPatch_field {
  /** @internal */
  constructor(
    private readonly component: Component,
    private readonly model: DataModel,
  ) {}

  /** Empty for an anonymous struct or union. */
  getName(): string {
    return this.component.name;
  }

  getType(): BPatch_type {
    return reporting(() => wrapType(this.component.type, this.model));
  }

  /** The data class of its type. */
  getTypeDesc(): BPatch_dataClass {
    return this.getType().getDataClass();
  }

  /** The size of its type, in bytes. */
  getSize(): number {
    return this.getType().getSize();
  }

  /** The width of a bit-field. Null for any other member. */
  getBitSize(): number | null {
    return this.component.bitSize ?? null;
  }

  /** In bits from the start of the object; -1 for a static member, a method or an enumerator. */
  getOffset(): number {
    return measure(this.component.bitOffset ?? -1, this.model);
  }

  /** The value of an enumerator or a static constant: a `bigint` if no `number` holds it. Otherwise null. */
  getValue(): number | bigint | null {
    const { constant } = this.component;
    if (constant === undefined) return null;
    return Number.isSafeInteger(Number(constant)) ? Number(constant) : constant;
  }

  getVisibility(): Visibility {
    return this.component.visibility ?? "public";
  }
}

/** One declaration of a Fortran common block, which one or more routines share. */
export class BPatch_cblock {
  /** @internal */
  constructor(
    private readonly layout: CommonBlockLayout,
    private readonly block: BPatch_type,
  ) {}

  /** The block's variables in this declaration. */
  getComponents(): BPatch_field[] {
    return this.layout.fields.map((field) => new BPatch_field(field, this.block.model));
  }

  /** The routines that declare the block with exactly these variables. */
  getFunctions(): BPatch_function[] {
    return this.layout.functions.flatMap((entry) => this.block.functionAt?.(entry) ?? []);
  }
}

const wrappers = new WeakMap<DataModel, WeakMap<Type, BPatch_type>>();

/** The one `BPatch_type` for `type` on a target. */
export function wrapType(type: Type, model: DataModel = nativeDataModel()): BPatch_type {
  const known = wrappers.get(model) ?? new WeakMap<Type, BPatch_type>();
  const wrapper = known.get(type) ?? new BPatch_type(type, model);
  wrappers.set(model, known.set(type, wrapper));
  return wrapper;
}

const createdTypes = new Map<string, Type>();

/** Lets a type that the mutator made be given by its name from now on. */
export function registerType(name: string, type: Type): void {
  createdTypes.set(name, type);
}

export function forgetCreatedTypes(): void {
  createdTypes.clear();
}

/**
 * A built-in type, one that the mutator made, or one that `lookUp` finds; or a pointer to or array of one.
 * A made type never hides a built-in one.
 */
export function typeNamed(name: string, lookUp?: (name: string) => Type | undefined): Type | undefined {
  return parseTypeName(name, (base) => builtinNamed(base) ?? createdType(base) ?? lookUp?.(base));
}

export function createdType(name: string): Type | undefined {
  return createdTypes.get(name.replace(/^(struct|union|enum) /, ""));
}

let programTypes: ((name: string) => Type | undefined) | undefined;

/** Says where a name is looked up when it is given to a call that has no process, such as a snippet's constructor. */
export function lookUpProgramTypesWith(lookUp: typeof programTypes): void {
  programTypes = lookUp;
}

/** The model's type for a `BPatch_type` parameter. */
export function toType(value: unknown, lookUp?: (name: string) => Type | undefined): Type {
  if (value instanceof BPatch_type) return value.type;
  if (typeof value !== "string") return wrongArgument("the type", "a BPatch_type or a type's name", value);
  const problem = `no type is named "${value}": get it from image.findType, or make it with a create call`;
  return (
    reporting(() => typeNamed(value, lookUp) ?? (lookUp ? undefined : typeNamed(value, programTypes))) ??
    fail("notFound", problem)
  );
}
