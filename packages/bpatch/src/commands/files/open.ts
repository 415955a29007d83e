import { CodeObject, type ParsedFunction } from "@bpatch/parse";
import { demangle, Symtab } from "@bpatch/symtab";
import { CommandError } from "../failure.js";
import { opening } from "../input.js";
import { globTest } from "../session/selection.js";
import { closest } from "../spelling.js";

/** The file that a command's first argument names, and the arguments after it. */
export function openArgument({ positionals, program }: { positionals: string[]; program: string[] }) {
  const [path, ...rest] = [...positionals, ...program];
  if (path === undefined) throw new CommandError("give a file; see --help");
  return { symtab: opening(path, (each) => Symtab.openFile(each)), rest };
}

export const displayName = (symbol: string): string => demangle(symbol)?.typed ?? symbol;

/** A test of a symbol, by any form of its name. */
export function symbolTest(pattern: string): (symbol: string) => boolean {
  const test = globTest(pattern);
  return (symbol) => {
    const forms = demangle(symbol);
    return test(symbol) || (forms !== null && [forms.typed, forms.qualified, forms.plain].some(test));
  };
}

function functionsFor(code: CodeObject, pattern: string): ParsedFunction[] {
  const { symtab } = code;
  const address = /^(?:0x|sub_)([\da-f]+)$/i.exec(pattern)?.[1];
  if (address) {
    const fn = code.functionContaining(BigInt(`0x${address}`));
    if (fn) return [fn];
    throw new CommandError(`no function of ${symtab.name} is at 0x${address}`);
  }
  const isFunction = (symbol: { type: string; address: bigint }) =>
    symbol.type !== "object" && code.isCode(Number(symbol.address));
  const named = [
    ...symtab.findSymbols(pattern, { debugFile: true }),
    ...symtab.findDemangledSymbols(pattern),
  ];
  const all = () => symtab.symbols({ debugFile: true }).filter(isFunction);
  const test = symbolTest(pattern);
  const found = named.some(isFunction) ? named.filter(isFunction) : all().filter(({ name }) => test(name));
  if (found.length > 0) return found.flatMap((symbol) => code.functionContaining(symbol.address) ?? []);
  const similar = closest(
    all().map(({ name }) => name),
    pattern,
  );
  throw new CommandError(
    `no function of ${symtab.name} matches ${pattern}${similar ? `; did you mean ${similar}?` : ""}`,
  );
}

/** The functions that some names, globs or addresses pick; all of them if none is given. */
export function pickFunctions(symtab: Symtab, patterns: readonly string[]): ParsedFunction[] {
  const code = new CodeObject(symtab);
  return patterns.length > 0
    ? [...new Set(patterns.flatMap((pattern) => functionsFor(code, pattern)))]
    : code.functions();
}

export function nameOf(fn: ParsedFunction): string {
  const { symtab } = fn.codeObject;
  return displayName(
    (symtab.symbolsAt(fn.address).at(0) ?? symtab.symbolsAt(fn.address, { debugFile: true }).at(0))?.name ??
      fn.name,
  );
}
