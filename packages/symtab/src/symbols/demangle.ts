import { demangledText } from "./demangler.js";

export interface DemangledName {
  /** `ns::Stack<int>::push(int) const` */
  readonly typed: string;
  /** `ns::Stack<int>::push` */
  readonly qualified: string;
  /** `push` */
  readonly plain: string;
  /** `ns::Stack<int>` */
  readonly scope: string;
}

const OPERATOR =
  /\boperator ?(\(\)|\[\]|<=>|<<=?|>>=?|->\*?|[<>]=?|(new|delete)(\[\])?|[^\w\s(<]+|(?<= )[^(]+)( (?=<))?/g;
const CLONE_SUFFIX = /(\.(cold|part|isra|constprop|lto_priv|localalias)(\.\d+)?)+$/;

/** The text with operators' names and all that is inside brackets blanked, so that only its structure shows. */
function outline(text: string): string {
  const masked = text.replace(OPERATOR, (name) => "x".repeat(name.length)).replaceAll("->", "xx");
  let depth = 0;
  let result = "";
  for (let at = 0; at < masked.length; at++) {
    const character = masked[at];
    if (")>]}".includes(character) && depth > 0) depth--;
    result += depth === 0 ? character : "x";
    if ("(<[{".includes(character)) depth++;
  }
  return result;
}

function split(text: string): Omit<DemangledName, "typed"> {
  const shape = outline(text);
  const end = shape.search(/\(x*\)( ?(const|volatile|restrict|&&?))*$/);
  const head = end > 0 ? shape.slice(0, end) : shape;
  // A template function's name follows its result type.
  const start = end > 0 ? head.replaceAll(") const::", ")_const::").lastIndexOf(" ") + 1 : 0;
  const separator = head.lastIndexOf("::");
  const plainStart = separator < start ? start : separator + 2;
  const decoration = head.slice(plainStart).search(/[<[]/);
  return {
    qualified: text.slice(start, head.length).replace(/\[abi:\w+\]/g, ""),
    plain: text.slice(plainStart, decoration > 0 ? plainStart + decoration : head.length).trimEnd(),
    scope: text.slice(start, Math.max(start, separator)),
  };
}

/** Null unless `name` is a mangled C++ or Rust name. A clone keeps its suffix, as it does in C: `push.cold`. */
export function demangle(name: string): DemangledName | null {
  if (!name.startsWith("_Z") && !name.startsWith("_R")) return null;
  const bare = name.replace(/@.*|\.llvm\.\d+$/, "");
  const suffix = CLONE_SUFFIX.exec(bare)?.[0] ?? "";
  const text = demangledText(bare.slice(0, bare.length - suffix.length));
  if (text === null) return null;
  // Rust writes a generic function's arguments as one more step of its path.
  const { qualified, plain, scope } = split(name.startsWith("_R") ? text.replaceAll("::<", "<") : text);
  return {
    typed: suffix ? `${text} [clone ${suffix}]` : text,
    qualified: qualified + suffix,
    plain: plain + suffix,
    scope,
  };
}

function withoutSpaces(text: string): string {
  return text.replaceAll(" ", "");
}

function withoutTemplateArguments(text: string): string {
  const shape = outline(text).replace(/<x*>/g, (match) => "\0".repeat(match.length));
  return text.replace(/[^]/g, (character, at: number) => (shape[at] === "\0" ? "" : character));
}

/** A test for the names that a person could mean by `query`. Template arguments and outer scopes may be left out. */
export function namesMatch(query: string): (name: DemangledName | null) => boolean {
  const wanted = withoutSpaces(query);
  const fits = (text: string) =>
    withoutSpaces(text) === wanted || withoutSpaces(text).endsWith(`::${wanted}`);
  return (name) => {
    if (!name) return false;
    const { typed, qualified, plain } = name;
    const signature = typed.slice(Math.max(0, typed.indexOf(qualified)));
    const bare = withoutTemplateArguments(qualified);
    return [plain, qualified, typed, signature, bare, signature.replace(qualified, () => bare)].some(fits);
  };
}

/** Text that every mangled form of a name contains, to spare demangling the rest. Null if there is no such form. */
export function mangledFragment(query: string): string | null {
  const { plain, scope } = split(query);
  const encoded = (text: string) => {
    const identifier = /^~?([\p{L}_$][\p{L}\d_$]*)/u.exec(text)?.[1];
    if (identifier === undefined) return null;
    // Rust's newer scheme puts a further underscore between the length and a leading one.
    return identifier.startsWith("_") ? identifier : `${Buffer.byteLength(identifier)}${identifier}`;
  };
  if (!/^operator\b/.test(plain)) return encoded(plain);
  const owner = split(scope).plain;
  return (owner === "std" ? null : encoded(owner)) ?? "_Z";
}
