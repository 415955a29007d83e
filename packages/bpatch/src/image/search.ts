import type { ElfSymbol } from "@bpatch/symtab";
import { fail, notify } from "../library/errors.js";
import type { BPatch_function } from "./function.js";
import type { BPatch_object } from "./object.js";

export interface SearchOptions {
  readonly showError: boolean;
  readonly caseSensitive: boolean;
  readonly includeUninstrumentable: boolean;
  readonly exactOnly?: boolean;
  /** Limits the search to a part of the objects. */
  readonly within?: (fn: BPatch_function) => boolean;
}

const METACHARACTERS = /[\\^$.|?*+()[\]{}]/;

// prettier-ignore
const posixClasses: Partial<Record<string, string>> = {
  alpha: "A-Za-z", digit: "0-9", alnum: "A-Za-z0-9", upper: "A-Z", lower: "a-z", xdigit: "0-9A-Fa-f",
  space: "\\s", blank: " \\t", punct: "!-/:-@\\[-`{-~", print: " -~", graph: "!-~", cntrl: "\\0-\\x1f\\x7f",
};

/** Null if the text is no regular expression, as `operator()(` is not. */
function fromPosix(pattern: string, caseSensitive: boolean): RegExp | null {
  const source = pattern.replace(/\[:(\w+):\]/g, (whole, name: string) => posixClasses[name] ?? whole);
  try {
    return new RegExp(source, caseSensitive ? "" : "i");
  } catch {
    return null;
  }
}

/** 0 for what the executable defines, 1 for what a call from another object could bind to, 2 for the rest. */
function rank(object: BPatch_object, symbol: ElfSymbol): number {
  if (object.mapped.isExecutable) return 0;
  return symbol.binding !== "local" && symbol.isDefaultVersion ? 1 : 2;
}

/** Definitions by plain, qualified, typed or mangled name. The one that the program would call comes first. */
export function functionsNamed(
  objects: readonly BPatch_object[],
  name: string,
  debugFile = false,
): BPatch_function[] {
  const found = objects.flatMap((object) =>
    object.symbolsNamed(name, debugFile).map((symbol) => ({ object, symbol, rank: rank(object, symbol) })),
  );
  found.sort((a, b) => a.rank - b.rank);
  return [...new Set(found.flatMap(({ object, symbol }) => object.functionFor(symbol) ?? []))];
}

function exactly(objects: readonly BPatch_object[], name: string, keep: (fn: BPatch_function) => boolean) {
  const attempts = [
    () => functionsNamed(objects, name),
    // gfortran folds names to lower case and adds an underscore.
    () => functionsNamed(objects, `${name.toLowerCase()}_`).filter((fn) => fn.getLanguage() === "fortran"),
    () => functionsNamed(objects, name, true),
  ];
  for (const attempt of attempts) {
    const found = attempt().filter(keep);
    if (found.length > 0) return found;
  }
  return [];
}

/** The body of each `findFunction`. */
export function searchFunctions(
  objects: readonly BPatch_object[],
  name: string | RegExp,
  { showError, caseSensitive, includeUninstrumentable, exactOnly, within = () => true }: SearchOptions,
): BPatch_function[] {
  if (typeof name !== "string" && !(name instanceof RegExp)) {
    fail("badArgument", "the function's name must be a string or a RegExp");
  }
  let found = typeof name === "string" ? exactly(objects, name, within) : [];
  if (found.length === 0) {
    const isPattern = typeof name === "string" && !exactOnly && METACHARACTERS.test(name);
    const pattern = typeof name !== "string" ? name : isPattern ? fromPosix(name, caseSensitive) : null;
    const matches = (each: string) => pattern !== null && each.search(pattern) >= 0;
    if (pattern) found = objects.flatMap((object) => object.functionsMatching(matches)).filter(within);
  }
  const usable = includeUninstrumentable ? found : found.filter((fn) => fn.isInstrumentable());
  if (usable.length === 0 && showError) {
    const reason = found.at(0)?.whyNotInstrumentable();
    notify(
      "notFound",
      reason ? `${String(name)} cannot be instrumented: ${reason}` : `no function is named ${String(name)}`,
    );
  }
  return usable;
}
