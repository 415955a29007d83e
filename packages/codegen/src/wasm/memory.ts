import { WASM_GLOBALS_ADDRESS, type WasmValueType } from "@bpatch/symtab";
import { SnippetError } from "../snippet/error.js";
import type { Address } from "../snippet/ir/steps.js";
import { loader, storer } from "./accessors.js";
import type { Assembler } from "./assembler.js";
import { extension, fromBits, maskOf, toBits } from "./bits.js";
import type { Draft } from "./draft.js";
import { globalIndexAt } from "./storage.js";
import type { Temps } from "./temps.js";

/** Some bytes of a local or a global. */
interface Cell {
  readonly space: "local" | "global";
  readonly index: number;
  readonly type: WasmValueType;
  readonly isMutable: boolean;
  /** In bits. */
  readonly shift: number;
}

/** Loads and stores, in linear memory, in globals, or in whichever of them a pointer turns out to lead to. */
export class MemoryEmitter {
  constructor(
    private readonly asm: Assembler,
    private readonly draft: Draft,
    private readonly temps: Temps,
  ) {}

  load(address: Address, size: number, signed: boolean): void {
    const { asm } = this;
    const cell = this.cellAt(address, size);
    if (cell) {
      this.get(cell);
      if (cell.shift > 0) asm.code`i64.const ${cell.shift} i64.shr_u`;
    } else {
      this.either(
        address,
        "i64",
        () => this.pointer(address).code`i32.const ${size} call ${loader(this.draft)}`,
        () => this.pointer(address).code`${size === 8 ? "i64.load" : `i64.load${8 * size}_u`} 0 0`,
      );
    }
    if (cell || signed) asm.code`${extension(size, signed)}`;
  }

  /** `value` writes the code that gives the bits. It may be asked twice. */
  store(address: Address, size: number, value: () => void): void {
    const { asm } = this;
    const cell = this.cellAt(address, size);
    if (!cell) {
      const storing = (before: string, after: () => string) => () => {
        this.pointer(address).code`${before}`;
        value();
        asm.code`${after()}`;
      };
      const inGlobals = storing(`i32.const ${size}`, () => `call ${storer(this.draft)}`);
      return this.either(
        address,
        "void",
        inGlobals,
        storing("", () => `i64.store${size === 8 ? "" : 8 * size} 0 0`),
      );
    }
    if (!cell.isMutable) throw new SnippetError("invalid", `global ${cell.index} is a constant`);
    value();
    if (cell.shift > 0 || 8 * size < Number(cell.type.slice(1))) {
      asm.code`${extension(size, false)} i64.const ${cell.shift} i64.shl`;
      this.get(cell).code`i64.const ${~(maskOf(size) << BigInt(cell.shift))} i64.and i64.or`;
    }
    asm.code`${fromBits(cell.type)} ${`${cell.space}.set`} ${cell.index}`;
  }

  /**
   * An operation that other threads must not split, and that gives the value from before it. Each thread has an
   * instance with globals of its own, so `plain` serves unless the address is in a shared memory.
   */
  atomically(
    address: Address,
    size: number,
    operation: string,
    operands: () => void,
    plain: () => void,
  ): void {
    if (!this.draft.project.module.memory?.isShared || this.cellAt(address, size)) return plain();
    this.either(address, "i64", plain, () => {
      this.pointer(address);
      operands();
      const name = size === 8 ? `i64.atomic.rmw.${operation}` : `i64.atomic.rmw${8 * size}.${operation}_u`;
      this.asm.code`${name} ${Math.log2(size)} 0`;
    });
  }

  private get({ space, index, type }: Cell): Assembler {
    return this.asm.code`${space === "local" ? "local.get" : "global.get"} ${index} ${toBits(type)}`;
  }

  private pointer({ base, offset }: Address): Assembler {
    if (base === undefined) return this.asm.code`i32.const ${offset | 0}`;
    this.temps.push(base).code`i32.wrap_i64`;
    return offset === 0 ? this.asm : this.asm.code`i32.const ${offset | 0} i32.add`;
  }

  private either(address: Address, result: string, inGlobals: () => unknown, inMemory: () => unknown): void {
    const { memory } = this.draft.project.module;
    if (address.base === undefined && address.offset >>> 0 < WASM_GLOBALS_ADDRESS) {
      if (!memory) throw new SnippetError("invalid", "the module has no memory");
      inMemory();
    } else if (address.base === undefined || !memory) {
      inGlobals();
    } else {
      this.pointer(address).code`i32.const ${WASM_GLOBALS_ADDRESS | 0} i32.ge_u if ${result}`;
      inGlobals();
      this.asm.code`else`;
      inMemory();
      this.asm.code`end`;
    }
  }

  private cellAt({ base, from, offset }: Address, size: number): Cell | undefined {
    const shift = 8 * (offset & 7);
    const straddles = shift + 8 * size > 64;
    if (from === "locals") {
      if (straddles)
        throw new SnippetError(
          "unsupported",
          "in WebAssembly, the parts of a snippet's local have to be aligned",
        );
      return { space: "local", index: this.temps.word(offset >> 3), type: "i64", isMutable: true, shift };
    }
    if (base !== undefined || offset >>> 0 < WASM_GLOBALS_ADDRESS || straddles) return undefined;
    const index = globalIndexAt(offset >>> 0);
    const global = this.draft.project.storage.globalNumbered(index);
    if (!global) throw new SnippetError("invalid", `nothing is at 0x${(offset >>> 0).toString(16)}`);
    return { space: "global", index, type: global.type, isMutable: global.isMutable, shift };
  }
}
