import { type DataModel, measure } from "./data-model.js";
import { allFields } from "./members.js";
import type { CompositeType, EnumType, FunctionType, PlainType, ScalarType, Type } from "./model.js";
import { typeName } from "./names.js";
import { isComposite, plainType } from "./queries.js";

/** Two types that have to match, and what they are of the pair that led to them. */
interface Pair {
  readonly left: Type;
  readonly right: Type;
  readonly role?: string;
  readonly parent?: Pair;
}

/** Why two types differ at their top level, or the pairs on which the answer depends. */
type Verdict = string | Pair[];

/**
 * Why two types are not structurally equivalent, or undefined if they are. Typedefs and qualifiers do not
 * count, and an unknown type matches anything. With no `model`, sizes that depend on one are taken to match.
 */
export function incompatibility(left: Type, right: Type, model?: DataModel): string | undefined {
  const assumed = new Map<Type, Set<Type>>();
  const pending: Pair[] = [{ left, right }];
  for (const pair of pending) {
    const a = plainType(pair.left);
    const b = plainType(pair.right);
    const partners = assumed.get(a) ?? new Set();
    if (a === b || partners.has(b)) continue;
    assumed.set(a, partners.add(b));
    const verdict = compare(a, b, model);
    if (typeof verdict === "string") return explain(pair, verdict);
    for (const part of verdict) pending.push({ ...part, parent: pair });
  }
  return undefined;
}

const MAX_ROLES_SHOWN = 6;

function explain(pair: Pair, reason: string): string {
  const roles: string[] = [];
  for (let at: Pair | undefined = pair; at?.role && roles.length < MAX_ROLES_SHOWN; at = at.parent) {
    roles.push(at.role);
  }
  return roles.length === 0 ? reason : `in ${roles.join(" of ")}, ${reason}`;
}

function compare(a: PlainType, b: PlainType, model: DataModel | undefined): Verdict {
  if (a.kind === "unknown" || b.kind === "unknown") return [];
  if (a.kind === "void" && b.kind === "void") return [];
  if (a.kind === "scalar" && b.kind === "scalar") return compareScalars(a, b, model);
  if (a.kind === "enum" && b.kind === "enum") return compareEnums(a, b);
  if (a.kind === "function" && b.kind === "function") return compareFunctions(a, b);
  if (a.kind === "common" && b.kind === "common" && a.name === b.name) return [];
  if ((a.kind === "pointer" || a.kind === "reference") && b.kind === a.kind) {
    return [{ left: a.target, right: b.target, role: "the target" }];
  }
  if (a.kind === "array" && b.kind === "array") {
    if (a.count !== undefined && b.count !== undefined && a.count !== b.count) {
      return counts(a, b, "elements", a.count, b.count);
    }
    return [{ left: a.element, right: b.element, role: "the elements" }];
  }
  if (isComposite(a) && isComposite(b) && (a.kind === "union") === (b.kind === "union")) {
    return compareComposites(a, b);
  }
  return `${typeName(a)} and ${typeName(b)} are different kinds of type`;
}

function counts(a: Type, b: Type, what: string, inA: number, inB: number): string {
  return `${typeName(a)} has ${inA} ${what} and ${typeName(b)} has ${inB}`;
}

function compareScalars(a: ScalarType, b: ScalarType, model: DataModel | undefined): Verdict {
  if (a.name !== b.name) return `${a.name} and ${b.name} are different scalars`;
  const [inA, inB] = [a.size, b.size].map((size) => (model ? measure(size, model) : size));
  if (typeof inA !== "number" || typeof inB !== "number" || inA === inB) return [];
  return counts(a, b, "bytes", inA, inB);
}

function compareEnums(a: EnumType, b: EnumType): Verdict {
  if (a.enumerators.length !== b.enumerators.length) {
    return counts(a, b, "enumerators", a.enumerators.length, b.enumerators.length);
  }
  for (const [index, left] of a.enumerators.entries()) {
    const right = b.enumerators[index];
    if (left.name !== right.name || left.value !== right.value) {
      return `${typeName(a)} has ${left.name} = ${left.value} where ${typeName(b)} has ${right.name} = ${right.value}`;
    }
  }
  return [];
}

function compareFunctions(a: FunctionType, b: FunctionType): Verdict {
  if (a.parameters.length !== b.parameters.length) {
    return counts(a, b, "parameters", a.parameters.length, b.parameters.length);
  }
  return [
    { left: a.returns, right: b.returns, role: "the result" },
    ...a.parameters.map((left, at) => ({ left, right: b.parameters[at], role: `parameter ${at}` })),
  ];
}

function compareComposites(a: CompositeType, b: CompositeType): Verdict {
  if (a.incomplete || b.incomplete) {
    return a.name === b.name ? [] : `the members of ${typeName(a.incomplete ? a : b)} are not known`;
  }
  const [inA, inB] = [allFields(a), allFields(b)];
  if (inA.length !== inB.length) return counts(a, b, "fields", inA.length, inB.length);
  const uneven = inA.find((field, at) => field.bitSize !== inB[at].bitSize);
  if (uneven) return `field ${uneven.name} has different widths in ${typeName(a)} and ${typeName(b)}`;
  return inA.map((field, at) => ({ left: field.type, right: inB[at].type, role: `field ${field.name}` }));
}
