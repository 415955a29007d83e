import { At, Tag } from "../format/constants.js";
import type { Entry } from "../format/entry.js";
import type { Unit } from "../format/unit.js";

const MAX_SCOPES = 256;

export const classTags: readonly number[] = [Tag.structure, Tag.class, Tag.union];
const namingTags: readonly number[] = [...classTags, Tag.namespace, Tag.module];

/** The namespaces and classes in which an entry was declared, innermost first. */
export function scopesAround(entry: Entry): Entry[] {
  const scopes: Entry[] = [];
  let scope = entry.lineage.at(-1)?.parent;
  for (; scope && namingTags.includes(scope.tag); scope = scope.lineage.at(-1)?.parent) {
    if (scopes.push(scope) > MAX_SCOPES) entry.fail("an entry is in its own scope");
  }
  return scopes;
}

/** A class whose definition is in a type unit leaves only a stub where it is used. */
const nameOf = (entry: Entry) => entry.name ?? entry.reference(At.signature)?.name;

export function qualifiedNameOf(entry: Entry): string | undefined {
  const name = nameOf(entry);
  if (name === undefined) return undefined;
  const scopes = scopesAround(entry).flatMap((scope) => nameOf(scope) ?? []);
  return [...scopes.reverse(), name].join("::");
}

export function linkageNameOf(entry: Entry): string | null {
  const [standard, old] = [At.linkageName, At.mipsLinkageName];
  return entry.holderOf(standard).string(standard) ?? entry.holderOf(old).string(old) ?? null;
}

/** The last part of a qualified name. `::` within template arguments does not count. */
export function lastPartOf(name: string): string {
  let start = 0;
  for (let at = 0, depth = 0; at < name.length; at++) {
    if (name[at] === "<" || name[at] === ">") depth += name[at] === "<" ? 1 : -1;
    else if (depth === 0 && name.startsWith("::", at)) start = at + 2;
  }
  return name.slice(start);
}

/** Whether a name, qualified in whole, in part or not at all, can mean the entry. */
export function answersTo(entry: Entry, name: string): boolean {
  const qualified = qualifiedNameOf(entry);
  return qualified === name || (qualified?.endsWith(`::${name}`) ?? false);
}

const indexedTags: readonly number[] = [
  ...classTags,
  ...[Tag.enumeration, Tag.typedef, Tag.base, Tag.variable, Tag.constant, Tag.pointer, Tag.array],
];

const indexes = new WeakMap<Unit, Map<string, Entry[]>>();

/** The types and variables that a unit declares or imports outside functions, by their plain names. */
export function namesIn(unit: Unit): ReadonlyMap<string, readonly Entry[]> {
  let index = indexes.get(unit);
  if (index) return index;
  index = new Map();
  const scopes = new Set([unit.root]);
  for (const scope of scopes) {
    for (const entry of scope.children) {
      if (namingTags.includes(entry.tag)) scopes.add(entry);
      if (entry.tag === Tag.importedUnit) scopes.add(entry.reference(At.import) ?? scope);
      const name = indexedTags.includes(entry.tag) ? entry.name : undefined;
      if (name !== undefined && !index.get(name)?.push(entry)) index.set(name, [entry]);
    }
  }
  indexes.set(unit, index);
  return index;
}
