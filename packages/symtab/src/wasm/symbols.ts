import type { ElfSymbol, SymbolType } from "../symbols/model.js";
import { Role, type SymbolColumns, type SymbolTable } from "../symbols/table.js";
import { WasmSectionId } from "./encoding.js";
import type { WasmFunction, WasmGlobal } from "./model.js";
import { WASM_GLOBALS_ADDRESS, type WasmModule } from "./module.js";

const SIZES: Partial<Record<WasmGlobal["type"], number>> = { i32: 4, f32: 4, i64: 8, f64: 8 };
const ROLES: Partial<Record<SymbolType, number>> = { function: Role.function, object: Role.object };

/** A symbol for each name of each function and global. */
export class WasmSymbols implements SymbolTable {
  private readonly symbols: ElfSymbol[] = [];

  constructor(module: WasmModule) {
    const exported = new Set(module.exports.map(({ kind, index }) => `${kind} ${index}`));
    const add = (entity: WasmFunction | WasmGlobal, type: SymbolType, address: number, size: number) => {
      const isFunction = type === "function";
      const isPublic = entity.import ?? exported.has(`${isFunction ? "function" : "global"} ${entity.index}`);
      const home = isFunction ? WasmSectionId.code : WasmSectionId.global;
      for (const name of entity.names) {
        this.symbols.push({
          name,
          address: BigInt(address),
          size,
          type,
          binding: isPublic ? "global" : "local",
          visibility: "default",
          // An imported global can be read and written like any other.
          defined: !(isFunction && entity.import),
          sectionIndex: entity.import ? 0 : module.sections.findIndex(({ id }) => id === home),
          version: null,
          isDefaultVersion: true,
          sourceFile: null,
          source: "wasm",
          index: this.symbols.length,
        });
      }
    };
    for (const fn of module.functions) add(fn, "function", fn.address, fn.size);
    for (const global of module.globals) {
      const size = SIZES[global.type] ?? 0;
      // A linker exports a variable as a constant of the same name that holds its address, which is not that variable.
      const isVariable = size > 0 && (global.isMutable || global.import !== null);
      add(global, isVariable ? "object" : "other", WASM_GLOBALS_ADDRESS + 8 * global.index, size);
    }
  }

  get count(): number {
    return this.symbols.length;
  }

  all(): ElfSymbol[] {
    return [...this.symbols];
  }

  columns(): SymbolColumns {
    return columnsOf(this.symbols);
  }

  columnsWithin(low: number, high: number): SymbolColumns {
    const within = this.symbols.filter(({ address }) => address >= low && address < high);
    return { ...columnsOf(within), indexes: within.map(({ index }) => index) };
  }

  symbol(index: number): ElfSymbol {
    return this.symbols[index];
  }

  named(name: string): ElfSymbol[] {
    return this.symbols.filter((symbol) => symbol.name === name);
  }

  mangledWith(fragment: string): ElfSymbol[] {
    return this.symbols.filter(({ name }) => /^_[ZR]/.test(name) && name.includes(fragment));
  }
}

function columnsOf(symbols: readonly ElfSymbol[]): SymbolColumns {
  return {
    addresses: Uint32Array.from(symbols, ({ address }) => Number(address)),
    sizes: Uint32Array.from(symbols, ({ size }) => size),
    roles: Uint8Array.from(symbols, ({ type, defined }) =>
      defined ? (ROLES[type] ?? Role.other) : Role.none,
    ),
  };
}
