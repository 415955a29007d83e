import {
  allFields,
  type DataModel,
  isComposite,
  measure,
  plainType,
  type ScalarType,
  sizeOf,
  type Type,
} from "@bpatch/symtab";

/** A value that is all floating-point numbers of one size, or all vectors of one size, with no padding. */
export interface Homogeneous {
  /** One of them. For a complex number, it is the whole. */
  readonly member: Type;
  readonly isVector: boolean;
  /** Of each, in bytes. */
  readonly size: number;
  readonly count: number;
}

const partsOf = ({ encoding }: ScalarType) => (encoding === "complex" ? 2 : 1);

/** A lone number or vector counts as such a value too. */
export function homogeneousOf(type: Type, model: DataModel): Homogeneous | undefined {
  const [plain, whole] = [plainType(type), sizeOf(type, model)];
  if (!whole) return undefined;
  if (plain.kind === "scalar") {
    if (plain.encoding !== "float" && plain.encoding !== "complex") return undefined;
    return { member: plain, isVector: false, size: whole / partsOf(plain), count: partsOf(plain) };
  }
  if (plain.kind === "array") {
    if (plain.vector) return { member: plain, isVector: true, size: whole, count: 1 };
    const element = homogeneousOf(plain.element, model);
    return element && { ...element, count: whole / element.size };
  }
  if (!isComposite(plain)) return undefined;
  const members = allFields(plain)
    .filter((field) => !isEmptyStruct(field.type, model))
    .map((field) => homogeneousOf(field.type, model));
  const first = members.at(0);
  if (!first || !members.every((each) => each?.size === first.size && each.isVector === first.isVector)) {
    return undefined;
  }
  const counts = members.map((each) => each?.count ?? 0);
  const count = plain.kind === "union" ? Math.max(...counts) : counts.reduce((sum, each) => sum + each);
  return count * first.size === whole ? { ...first, count } : undefined;
}

const isEmptyStruct = (type: Type, model: DataModel) =>
  isComposite(plainType(type)) && sizeOf(type, model) === 0;

/** Whether a member makes it aligned to 16 bytes. One that is out of line shows that the struct is packed. */
export function isQuadAligned(type: Type, model: DataModel): boolean {
  const [plain, size = 0] = [plainType(type), sizeOf(type, model)];
  if (size % 16 !== 0) return false;
  if (plain.kind === "scalar") return size / partsOf(plain) >= 16;
  if (plain.kind === "array") return Boolean(plain.vector) || isQuadAligned(plain.element, model);
  return (
    isComposite(plain) &&
    allFields(plain).some(
      (field) => measure(field.bitOffset, model) % 128 === 0 && isQuadAligned(field.type, model),
    )
  );
}
