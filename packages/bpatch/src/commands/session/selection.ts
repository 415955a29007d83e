import { demangle } from "@bpatch/symtab";
import type { BPatch_function, BPatch_object } from "../../image/index.js";
import { functionsNamed } from "../../image/search.js";
import { CommandError } from "../failure.js";
import { readText } from "../input.js";
import { closest } from "../spelling.js";

/** The options that say which functions to work on. */
export const selectionOptions = {
  function: { type: "string", short: "f", multiple: true },
  module: { type: "string", short: "m", multiple: true },
  exclude: { type: "string", short: "x", multiple: true },
} as const;

export interface Chosen {
  readonly fn: BPatch_function;
  /** Of its names, the one that it was asked for by. */
  readonly name: string;
}

/** `@FILE` stands for the patterns in that file, one on each line. Lines that start with `#` are comments. */
function patternsIn(argument: string): string[] {
  if (!argument.startsWith("@")) return [argument];
  const lines = readText(argument.slice(1))
    .split("\n")
    .map((line) => line.trim());
  const patterns = lines.filter((line) => line !== "" && !line.startsWith("#"));
  if (patterns.length === 0) throw new CommandError(`${argument.slice(1)} names no function`);
  return patterns;
}

const isGlob = (pattern: string) => /[*?[]/.test(pattern);

export function globTest(pattern: string): (name: string) => boolean {
  const source = pattern.replace(/\[!?\]?[^\]]+\]|[\s\S]/g, (part) => {
    if (part.length > 1)
      return `[${part
        .slice(1, -1)
        .replace(/[\\\]]/g, "\\$&")
        .replace(/^!/, "^")}]`;
    return part === "*" ? ".*" : part === "?" ? "." : part.replace(/\W/, "\\$&");
  });
  try {
    const expression = new RegExp(`^${source}$`, "s");
    return (name) => name === pattern || expression.test(name);
  } catch {
    throw new CommandError(`${pattern} is not a valid pattern`);
  }
}

/** A library keeps some names only for programs that were linked long ago, as glibc does `step`. */
function isObsolete(object: BPatch_object, name: string): boolean {
  const symbols = object.mapped.symtab.findExportedSymbols(name);
  if (symbols.length === 0 || symbols.some(({ isDefaultVersion }) => isDefaultVersion)) return false;
  const imports = ({ mapped }: BPatch_object) => mapped.symtab.importedNames().includes(name);
  return !object.image.getObjects().some((other) => other !== object && imports(other));
}

/** Which functions of which objects a command is about. It remembers what has been found. */
export class Selection {
  private readonly patterns: readonly string[];
  private readonly modules: readonly string[];
  private readonly exclusions: readonly ((name: string) => boolean)[];
  private readonly unmatchedPatterns: Set<string>;
  private readonly unmatchedModules: Set<string>;

  constructor(options: { function?: string[]; module?: string[]; exclude?: string[] }) {
    this.patterns = (options.function ?? []).flatMap(patternsIn);
    this.modules = options.module ?? [];
    this.exclusions = (options.exclude ?? []).flatMap(patternsIn).map(globTest);
    this.unmatchedPatterns = new Set(this.patterns);
    this.unmatchedModules = new Set(this.modules);
  }

  get namesFunctions(): boolean {
    return this.patterns.length > 0;
  }

  get isComplete(): boolean {
    return this.unmatchedModules.size + this.unmatchedPatterns.size === 0;
  }

  get awaitsModule(): boolean {
    return this.unmatchedModules.size > 0;
  }

  functionsIn(object: BPatch_object): Chosen[] {
    const modules = this.modules.filter((part) => object.name().includes(part) || object.pathName() === part);
    for (const part of modules) this.unmatchedModules.delete(part);
    if (this.modules.length > 0 ? modules.length === 0 : !this.namesFunctions && object.isSharedLib())
      return [];
    const chosen = this.namesFunctions
      ? this.patterns.flatMap((pattern) => this.matching(object, pattern))
      : object.allFunctions().map((fn) => ({ fn, name: displayName(fn.getMangledName()) }));
    const seen = new Set<BPatch_function>();
    return chosen.filter(({ fn }) => !seen.has(fn) && seen.add(fn) && !this.isExcluded(fn));
  }

  /** What was asked for and has not been found. */
  whatIsMissing(objects: readonly BPatch_object[]): string | undefined {
    const [[module], [pattern]] = [this.unmatchedModules, this.unmatchedPatterns];
    if (module !== undefined) return `no loaded object has ${module} in its name`;
    if (pattern === undefined) return undefined;
    const similar = isGlob(pattern) ? undefined : closestName(objects, pattern);
    return `no function ${isGlob(pattern) ? "matches" : "is named"} ${pattern}${similar ? `; did you mean ${similar}?` : ""}`;
  }

  private matching(object: BPatch_object, pattern: string): Chosen[] {
    let test = (name: string) => name === pattern;
    let found = isObsolete(object, pattern) ? [] : functionsNamed([object], pattern);
    if (found.length === 0 && isGlob(pattern)) found = object.functionsMatching((test = globTest(pattern)));
    if (found.length === 0 && !object.isSharedLib()) found = functionsNamed([object], pattern, true);
    if (found.length > 0) this.unmatchedPatterns.delete(pattern);
    return found.map((fn) => ({
      fn,
      name: displayName(fn.getMangledNames().find(test) ?? fn.getMangledName()),
    }));
  }

  private isExcluded(fn: BPatch_function): boolean {
    if (this.exclusions.length === 0) return false;
    const names = fn
      .getMangledNames()
      .flatMap((name) => [name, ...Object.values<string>({ ...demangle(name), scope: name })]);
    return this.exclusions.some((test) => names.some(test));
  }
}

const displayName = (symbol: string) => demangle(symbol)?.qualified ?? symbol;

function closestName(objects: readonly BPatch_object[], wanted: string): string | undefined {
  const symbols = objects.flatMap(({ mapped }) => mapped.symtab.symbols());
  const names = symbols.filter(({ type }) => type === "function" || type === "ifunc").map(({ name }) => name);
  // The optimiser may have left only a clone, such as `parse.isra.0`.
  return names.find((name) => name.startsWith(`${wanted}.`)) ?? closest(names, wanted);
}
