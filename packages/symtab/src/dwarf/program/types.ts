import { builtin, canonicalScalarName } from "../../types/builtin.js";
import type { ArrayType, EnumType, FunctionType, ScalarEncoding, Type } from "../../types/index.js";
import { MAX_TYPE_DEPTH, plainType } from "../../types/queries.js";
import { At, Form, Tag } from "../format/constants.js";
import type { Entry } from "../format/entry.js";
import { readComposite } from "./composites.js";
import { type Context, languageOf } from "./context.js";
import { lazily } from "./lazily.js";
import { classTags, qualifiedNameOf } from "./names.js";

/** By `DW_ATE_*` value. */
const encodings: Partial<Record<number, ScalarEncoding>> = {
  0x01: "unsigned",
  0x02: "boolean",
  0x03: "complex",
  0x04: "float",
  0x05: "signed",
  0x06: "signed",
  0x07: "unsigned",
  0x08: "unsigned",
  0x10: "unsigned",
};

const qualifiers: Partial<Record<number, "const" | "volatile" | "restrict" | "_Atomic">> = {
  [Tag.const]: "const",
  [Tag.volatile]: "volatile",
  [Tag.restrict]: "restrict",
  [Tag.atomic]: "_Atomic",
};

const COLUMN_MAJOR = 1;
const MAX_ARRAY_LENGTH = 2 ** 48;

/** A function's parameters, those that a template's pack stands for among them. */
export const parametersIn = (entry: Entry): Entry[] =>
  entry.children
    .flatMap((child) => (child.tag === Tag.parameterPack ? child.children : child))
    .filter(({ tag }) => tag === Tag.parameter);

/** Makes types of entries. What a type refers to is read when it is first looked at. */
export class TypeReader {
  private readonly known = new Map<Entry, Type>();

  constructor(private readonly context: Context) {}

  of(given: Entry | undefined): Type {
    if (!given) return builtin.void;
    const entry = given.reference(At.signature) ?? given;
    const type = this.known.get(entry) ?? this.read(entry);
    this.known.set(entry, type);
    return type;
  }

  /** The type of a subprogram, or of a subroutine type. */
  functionType(entry: Entry): FunctionType {
    // An instance may lack the parameters that were optimised out, and a declaration has them all.
    const declared = entry.lineage.findLast((each) => each === entry || !each.flag(At.declaration)) ?? entry;
    const isUnprototyped =
      languageOf(entry.unit) === "c" && !entry.holderOf(At.prototyped).flag(At.prototyped);
    const parameters = parametersIn(declared);
    return lazily(
      {
        kind: "function",
        variadic: isUnprototyped || declared.childrenTagged(Tag.unspecifiedParameters).length > 0,
        method:
          parameters.at(0)?.holderOf(At.artificial).flag(At.artificial) &&
          languageOf(entry.unit) !== "fortran",
      },
      {
        returns: () => this.context.typeOf(entry),
        parameters: () => parameters.map((parameter) => this.context.typeOf(parameter)),
      },
    );
  }

  private read(entry: Entry): Type {
    const { tag } = entry;
    const target = () => this.checked(entry);
    const size = entry.number(At.byteSize);
    const { addressSize } = entry.unit.reader;
    const qualifier = qualifiers[tag];
    if (qualifier) return lazily({ kind: "qualified", qualifier }, { target });
    if (classTags.includes(tag)) return readComposite(this.context, entry);
    switch (tag) {
      case Tag.base: {
        const encoding = encodings[entry.number(At.encoding) ?? 0] ?? "opaque";
        return { kind: "scalar", name: canonicalScalarName(entry.name ?? "?"), encoding, size: size ?? 0 };
      }
      case Tag.typedef:
        return lazily({ kind: "typedef", name: qualifiedNameOf(entry) ?? "?" }, { target });
      case Tag.pointer:
      case Tag.reference:
      case Tag.rvalueReference: {
        const kind = tag === Tag.pointer ? "pointer" : "reference";
        return lazily(
          { kind, name: entry.name, size: size ?? addressSize },
          { target: () => this.context.typeOf(entry) },
        );
      }
      case Tag.enumeration:
        return this.enumeration(entry, size);
      case Tag.array:
        return this.array(entry);
      case Tag.string:
        return { kind: "array", element: builtin.char, low: 1, count: size };
      case Tag.subroutineType:
        return languageOf(entry.unit) === "go"
          ? { kind: "pointer", name: entry.name, size: addressSize, target: builtin.void }
          : this.functionType(entry);
      case Tag.pointerToMember: {
        const words = entry.reference(At.type)?.tag === Tag.subroutineType ? 2 : 1;
        return { kind: "scalar", name: "pointer to member", encoding: "opaque", size: words * addressSize };
      }
      case Tag.unspecifiedType:
        if (entry.name?.includes("nullptr"))
          return { kind: "pointer", name: entry.name, size: addressSize, target: builtin.void };
    }
    return { kind: "unknown", name: entry.name };
  }

  /** What a typedef, qualifier or array is made of. In a damaged file that can be itself. */
  private checked(entry: Entry): Type {
    const isWrapper = ({ tag }: Entry) => tag === Tag.typedef || tag === Tag.array || tag in qualifiers;
    let inner = entry.reference(At.type);
    for (let depth = 0; inner && isWrapper(inner); inner = inner.reference(At.type)) {
      if (++depth >= MAX_TYPE_DEPTH / 2) entry.fail("a type is made of itself");
    }
    return this.context.typeOf(entry);
  }

  private enumeration(entry: Entry, givenSize: number | undefined): EnumType {
    const members = entry.childrenTagged(Tag.enumerator);
    const values = members.map((member) => member.integer(At.constValue) ?? 0n);
    const baseEntry = entry.reference(At.type);
    const base =
      baseEntry && baseEntry.tag !== Tag.enumeration && baseEntry.tag !== Tag.array
        ? plainType(this.of(baseEntry))
        : undefined;
    const scalar = base?.kind === "scalar" ? base : undefined;
    const signed = scalar ? scalar.encoding === "signed" : values.some((value) => value < 0n);
    const size = givenSize ?? Number(scalar?.size ?? 4);
    if (!(size >= 0 && size <= 16)) entry.fail(`an enumeration cannot be ${size} bytes`);
    const enumerators = members.map((member, at) => ({
      name: member.name ?? "",
      value: signed ? BigInt.asIntN(8 * size, values[at]) : BigInt.asUintN(8 * size, values[at]),
    }));
    return { kind: "enum", name: qualifiedNameOf(entry), size, signed, enumerators };
  }

  private array(entry: Entry): Type {
    // The elements of one that is described at run time are not where the variable is.
    if (entry.has(At.dataLocation)) return { kind: "unknown", name: "array descriptor" };
    const isFortran = languageOf(entry.unit) === "fortran";
    const columnMajor = (entry.number(At.ordering) ?? Number(isFortran)) === COLUMN_MAJOR;
    const dimensions = entry.childrenTagged(Tag.subrange).map((range) => boundsOf(range, Number(isFortran)));
    if (dimensions.length > 64) entry.fail("an array has too many dimensions");
    const [innermost = { low: 0 }, ...outer] = columnMajor ? dimensions : dimensions.reverse();
    const shared = {
      kind: "array",
      columnMajor: columnMajor || undefined,
      vector: entry.flag(At.gnuVector) || undefined,
    } as const;
    const first: ArrayType = lazily({ ...shared, ...innermost }, { element: () => this.checked(entry) });
    return outer.reduce<ArrayType>((element, bounds) => ({ ...shared, ...bounds, element }), first);
  }
}

function boundsOf(range: Entry, defaultLow: number): { low: number; count?: number } {
  const bound = (name: number) => {
    const value = range.integer(name);
    return value === undefined
      ? undefined
      : Number(range.attribute(name)?.form === Form.data8 ? BigInt.asIntN(64, value) : value);
  };
  const low = bound(At.lowerBound) ?? defaultLow;
  const high = bound(At.upperBound);
  const count = bound(At.count) ?? (high === undefined ? undefined : Math.max(0, high - low + 1));
  return { low, count: count !== undefined && count >= 0 && count < MAX_ARRAY_LENGTH ? count : undefined };
}
