import { dataModelFor } from "../../types/data-model.js";
import type { BaseClass, CompositeType, Field, SharedMember, Visibility } from "../../types/index.js";
import { sizeOf } from "../../types/queries.js";
import { decodeTerm } from "../expressions/decode.js";
import { constant } from "../expressions/terms.js";
import { At, Tag } from "../format/constants.js";
import type { Entry } from "../format/entry.js";
import type { Context } from "./context.js";
import { lazily } from "./lazily.js";
import { linkageNameOf, qualifiedNameOf } from "./names.js";

const PASS_BY_REFERENCE = 4;
const DEFAULTED_IN_CLASS = 1;
const visibilities: Partial<Record<number, Visibility>> = { 1: "public", 2: "protected", 3: "private" };

function visibilityOf(member: Entry): Visibility {
  const isPrivateByDefault =
    member.unit.version > 2 ? member.parent?.tag === Tag.class : member.tag === Tag.inheritance;
  return visibilities[member.number(At.accessibility) ?? 0] ?? (isPrivateByDefault ? "private" : "public");
}

/** In bytes. Undefined where it depends on the object, as a virtual base's does. */
function offsetOf(member: Entry): number | undefined {
  const expression = member.block(At.memberLocation);
  if (!expression) return member.number(At.memberLocation) ?? 0;
  const term = decodeTerm(expression, { initialStack: [constant(0)] });
  return term.op === "constant" ? Number(term.bits) : undefined;
}

function readField(context: Context, member: Entry): Field {
  const { symtab } = context;
  const bitSize = member.number(At.bitSize);
  const bitOffset = () => {
    const start = member.number(At.dataBitOffset) ?? 8 * (offsetOf(member) ?? 0);
    // Before DWARF 4, a bit-field is counted from the most significant bit of a unit of storage.
    const fromTop = member.integer(At.bitOffset);
    if (fromTop === undefined) return start;
    const distance = Number(BigInt.asIntN(64, fromTop));
    if (!symtab.littleEndian) return start + distance;
    const model = dataModelFor(symtab.machine, symtab.addressSize, true);
    const storage = member.number(At.byteSize) ?? sizeOf(context.typeOf(member), model) ?? 0;
    return start + 8 * storage - distance - (bitSize ?? 0);
  };
  const known = { name: member.name ?? "", bitSize, visibility: visibilityOf(member) };
  return lazily(known, { type: () => context.typeOf(member), bitOffset });
}

function readShared(context: Context, member: Entry): SharedMember {
  const known = {
    name: member.name ?? "",
    visibility: visibilityOf(member),
    linkageName: linkageNameOf(member) ?? undefined,
    constant: member.integer(At.constValue),
  };
  const isMethod = member.tag === Tag.subprogram;
  return lazily(known, {
    type: () => (isMethod ? context.types.functionType(member) : context.typeOf(member)),
  });
}

function readBase(context: Context, entry: Entry): BaseClass {
  const offset = entry.flag(At.virtuality) ? undefined : offsetOf(entry);
  return lazily({ offset, visibility: visibilityOf(entry) }, { type: () => context.typeOf(entry) });
}

/** gcc does not say, so a destructor or a copy or move constructor that the class itself provides has to. */
function isPassedByReference(entry: Entry): boolean {
  const convention = entry.number(At.callingConvention);
  if (convention !== undefined) return convention === PASS_BY_REFERENCE;
  const plainName = entry.name?.replace(/<.*/, "");
  const copies = (method: Entry) => {
    const [, only, ...others] = method.childrenTagged(Tag.parameter).map((each) => each.reference(At.type));
    if (others.length > 0 || (only?.tag !== Tag.reference && only?.tag !== Tag.rvalueReference)) return false;
    const target = only.reference(At.type);
    return (target?.tag === Tag.const ? target.reference(At.type) : target)?.name === entry.name;
  };
  return entry
    .childrenTagged(Tag.subprogram)
    .filter(
      (method) =>
        !method.flag(At.artificial) &&
        !method.flag(At.deleted) &&
        method.number(At.defaulted) !== DEFAULTED_IN_CLASS,
    )
    .some((method) => method.name?.startsWith("~") || (method.name === plainName && copies(method)));
}

const isStatic = (member: Entry) =>
  member.tag === Tag.variable || member.flag(At.declaration) || member.flag(At.external);

export function readComposite(context: Context, entry: Entry): CompositeType {
  const name = qualifiedNameOf(entry);
  const kind = entry.tag === Tag.union ? "union" : entry.tag === Tag.class ? "class" : "struct";
  const found = lazily(
    {},
    {
      definition: () =>
        (entry.flag(At.declaration) ? name && context.searches.definitionOf(name) : entry) || undefined,
    },
  );
  const children = (...tags: number[]) => found.definition?.childrenTagged(...tags) ?? [];
  return lazily(
    { kind, name },
    {
      size: () => found.definition?.number(At.byteSize) ?? 0,
      incomplete: () => !found.definition,
      isPassedByReference: () => found.definition && isPassedByReference(found.definition),
      fields: () =>
        children(Tag.member).flatMap((member) => (isStatic(member) ? [] : readField(context, member))),
      bases: () => children(Tag.inheritance).map((base) => readBase(context, base)),
      methods: () => children(Tag.subprogram).map((method) => readShared(context, method)),
      staticMembers: () =>
        children(Tag.member, Tag.variable)
          .filter(isStatic)
          .map((member) => readShared(context, member)),
      templateArguments: () => children(Tag.templateType).map((argument) => context.typeOf(argument)),
    },
  );
}
