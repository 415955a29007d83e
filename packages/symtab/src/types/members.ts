import { type Measure, measure } from "./data-model.js";
import type { CompositeType, Field, SharedMember, Type } from "./model.js";
import { isComposite, MAX_TYPE_DEPTH, plainType, tooDeep } from "./queries.js";

/** The same field, as seen from an object that holds its owner `outer` bits in. */
function shiftedField(field: Field, outer: Measure): Field {
  const inner = field.bitOffset;
  if (outer === 0) return field;
  const bitOffset: Measure =
    typeof inner === "number" && typeof outer === "number"
      ? inner + outer
      : (model) => measure(inner, model) + measure(outer, model);
  return { ...field, bitOffset };
}

/** The data members of an object: those of its bases, then its own. Virtual bases have no fixed place. */
export function allFields(type: CompositeType): Field[] {
  return classesWithin(type).flatMap(({ type, offset }) =>
    offset === undefined ? [] : type.fields.map((field) => shiftedField(field, 8 * offset)),
  );
}

/** The methods or static members of a class and of all its bases, bases first. */
export function allShared(type: CompositeType, which: "methods" | "staticMembers"): SharedMember[] {
  return [...new Set(classesWithin(type).map((part) => part.type))].flatMap((part) => part[which]);
}

export interface ClassPart {
  readonly type: CompositeType;
  /** In bytes from the start of the whole. Absent in and below a virtual base. */
  readonly offset?: number;
}

const MAX_PARTS = 10_000;

/** A class's bases, direct or not, each before the class that derives from it, and then the class itself. */
export function classesWithin(whole: CompositeType): ClassPart[] {
  const parts: ClassPart[] = [];
  const visit = (type: CompositeType, offset: number | undefined, depth: number) => {
    if (depth > MAX_TYPE_DEPTH || parts.length > MAX_PARTS) throw tooDeep();
    for (const base of type.bases) {
      const plain = plainType(base.type);
      const place = offset === undefined || base.offset === undefined ? undefined : offset + base.offset;
      if (isComposite(plain)) visit(plain, place, depth + 1);
    }
    parts.push({ type, offset });
  };
  visit(whole, 0, 0);
  return parts;
}

/** A data member as `object.name` finds it: own before inherited, and inside anonymous members too. */
export function findField(type: Type, name: string): Field | undefined {
  const seen = new Set<Type>();
  const pending = [{ type, bitOffset: 0 as Measure }];
  for (const holder of pending) {
    const plain = plainType(holder.type);
    if (!isComposite(plain) || seen.has(plain)) continue;
    seen.add(plain);
    for (const field of allFields(plain).reverse()) {
      if (field.name === name) return shiftedField(field, holder.bitOffset);
      if (field.name === "") pending.push(shiftedField(field, holder.bitOffset));
    }
  }
  return undefined;
}
