import { build } from "@bpatch/codegen";
import {
  builtin,
  type CompilationUnit,
  type DebugVariable,
  demangle,
  type ElfSymbol,
  type Type,
  typeOfWasmValue,
} from "@bpatch/symtab";
import type { BPatch_object } from "../image/object.js";
import { BPatch_snippet } from "../snippets/snippet.js";
import { BPatch_variableExpr, type VariableSource } from "../snippets/variable.js";
import { locationTree } from "./locations.js";
import { threadLocalAddress } from "./thread-local.js";

const isData = ({ type }: ElfSymbol) => type === "object" || type === "tls" || type === "common";

function sourceIn(object: BPatch_object, name: string, type: Type): VariableSource {
  return {
    space: object.image.space,
    name,
    type,
    whyGone: () => object.whyGone(),
    describeType: (wrapped) => (wrapped.functionAt = (entry) => object.functionAt(Number(entry))),
  };
}

/** Outside a snippet, it stands for the copy of the thread that one-time code runs on. */
function threadLocal(object: BPatch_object, offset: bigint, type: Type): Partial<VariableSource> {
  const address = () => threadLocalAddress(object, offset);
  return {
    locate: () => build.deferred(type, () => build.memory(address(), type)),
    currentAddress: () => Number(object.image.getProcess().evaluate(new BPatch_snippet(address()))),
  };
}

/** Where a variable is that has no need of a frame: a global, or a function's static. */
export function staticSource(object: BPatch_object, variable: DebugVariable): VariableSource {
  const { name, type, address, threadLocalOffset } = variable;
  const source = sourceIn(object, name, type);
  if (address !== null) return { ...source, address: Number(address) + object.mapped.bias };
  if (threadLocalOffset !== null) return { ...source, ...threadLocal(object, threadLocalOffset, type) };
  return { ...source, locate: () => build.deferred(type, () => locationTree(object, variable, 0)) };
}

/** A variable that the executable has copied in is described only by the library that it came from. */
function typeOf(object: BPatch_object, symbol: ElfSymbol): Type {
  const global = object.mapped.symtab.wasm?.globalAt(Number(symbol.address));
  if (global) return typeOfWasmValue(global.type);
  const names = [demangle(symbol.name)?.qualified ?? symbol.name.replace(/\.\d+$/, ""), symbol.name];
  const place = (each: DebugVariable) => (symbol.type === "tls" ? each.threadLocalOffset : each.address);
  const own = object.debug((info) => {
    const named = info.findVariables(names[0]);
    return (
      named.find((each) => place(each) === symbol.address) ??
      info.variableAt(symbol.address) ??
      named.find((each) => each.isDeclaration)
    );
  });
  if (own || object.mapped.symtab.relocationAt(symbol.address)?.kind !== "copy")
    return own?.type ?? builtin.unknown;
  for (const library of object.image.getObjects().slice(1)) {
    const original = library.mapped.symtab.findExportedSymbols(symbol.name).at(0);
    if (original) return typeOf(library, original);
  }
  return builtin.unknown;
}

function fromSymbol(object: BPatch_object, symbol: ElfSymbol, name: string, type: Type): BPatch_variableExpr {
  const size = symbol.size || undefined;
  if (symbol.type !== "tls") {
    return new BPatch_variableExpr({
      ...sourceIn(object, name, type),
      size,
      address: Number(symbol.address) + object.mapped.bias,
    });
  }
  const raw: Type =
    type.kind === "unknown" && size ? { kind: "scalar", name: "bytes", encoding: "opaque", size } : type;
  return new BPatch_variableExpr({
    ...sourceIn(object, name, raw),
    size,
    ...threadLocal(object, symbol.address, raw),
  });
}

function symbolsNamed(objects: readonly BPatch_object[], name: string) {
  const found = objects.flatMap((object) => {
    const { symtab } = object.mapped;
    const symbols = [...symtab.findSymbols(name), ...symtab.findDemangledSymbols(name)];
    return symbols.map((symbol) => ({ object, symbol }));
  });
  // What the loader would bind to comes first, as for functions.
  const rank = ({ object, symbol }: (typeof found)[number]) =>
    (object.mapped.isExecutable ? 0 : 4) +
    (symbol.binding === "local" ? 2 : 0) +
    ((demangle(symbol.name)?.qualified ?? name) === name || symbol.name === name ? 0 : 1);
  return found.sort((a, b) => rank(a) - rank(b));
}

export function addressOfSymbol(objects: readonly BPatch_object[], name: string): number | undefined {
  const found = symbolsNamed(objects, name).find(({ symbol }) => symbol.type !== "tls");
  return found && Number(found.symbol.address) + found.object.mapped.bias;
}

export function globalNamed(objects: readonly BPatch_object[], name: string): BPatch_variableExpr | null {
  const inDebugInfo = (object: BPatch_object) => {
    const variable = object.debug((info) => info.findVariables(name).find((each) => !each.isDeclaration));
    return variable ? new BPatch_variableExpr(staticSource(object, variable)) : null;
  };
  const dataIn = (some: readonly BPatch_object[]) =>
    symbolsNamed(some, name).find(({ symbol }) => isData(symbol));
  const found = dataIn(objects.slice(0, 1)) ?? dataIn(objects.slice(1));
  // Some have no symbol of their name: constants, Fortran's variables, and all those of a stripped file.
  const own = found?.object.mapped.isExecutable ? null : inDebugInfo(objects[0]);
  if (own) return own;
  if (found) return fromSymbol(found.object, found.symbol, name, typeOf(found.object, found.symbol));
  for (const object of objects.slice(1)) {
    const { symtab } = object.mapped;
    const isWorthReading =
      symtab.findSection(".debug_info") || symtab.findSymbols(name, { debugFile: true }).some(isData);
    const variable = isWorthReading ? inDebugInfo(object) : null;
    if (variable) return variable;
  }
  return null;
}

/** The variables of a compilation unit, those of an object that are in no unit, or both. */
export function globalsOf(
  object: BPatch_object,
  part: CompilationUnit | "rest" | "whole",
): BPatch_variableExpr[] {
  const units = typeof part === "string" ? (object.debug((info) => info.units()) ?? []) : [part];
  const described = object.debug(() => units.flatMap((unit) => unit.variables())) ?? [];
  const typed =
    part === "rest" ? [] : described.map((each) => new BPatch_variableExpr(staticSource(object, each)));
  if (typeof part !== "string") return typed;

  const known = new Set(described.map((each) => each.address ?? `tls ${each.threadLocalOffset}`));
  const others = object.mapped.symtab
    .symbols()
    .filter(
      (each) =>
        isData(each) &&
        each.size > 0 &&
        !known.has(each.type === "tls" ? `tls ${each.address}` : each.address),
    );
  const nameOf = ({ name }: ElfSymbol) => demangle(name)?.qualified ?? name;
  return [...typed, ...others.map((symbol) => fromSymbol(object, symbol, nameOf(symbol), builtin.unknown))];
}
