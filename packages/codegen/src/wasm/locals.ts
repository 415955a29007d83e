import { type WasmFunction, type WasmModule, WasmTypeCode, type WasmValueType } from "@bpatch/symtab";
import { PatchError } from "../patch/place.js";
import type { Assembler } from "./assembler.js";

/** What JavaScript engines allow in one function. */
const MOST_LOCALS = 50_000;

/** A function's locals: its own, and then those that its probes share. */
export class Locals {
  private readonly runs: { count: number; type: WasmValueType }[];
  private readonly parameterCount: number;
  private count: number;
  private readonly idle = new Map<WasmValueType, number[]>();

  constructor(module: WasmModule, fn: WasmFunction) {
    this.runs = module.localsOf(fn).runs;
    this.parameterCount = fn.signature.parameters.length;
    this.count = this.runs.reduce((sum, { count }) => sum + count, 0);
  }

  typeOf(local: number): WasmValueType | undefined {
    let end = 0;
    return this.runs.find(({ count }) => local < (end += count))?.type;
  }

  /** A local that nothing else uses until it is given back. */
  take(type: WasmValueType): number {
    const idle = this.idle.get(type)?.pop();
    if (idle !== undefined) return idle;
    if (this.count >= MOST_LOCALS) throw new PatchError(`a function may have at most ${MOST_LOCALS} locals`);
    this.runs.push({ count: 1, type });
    return this.count++;
  }

  giveBack(local: number, type: WasmValueType): void {
    const idle = this.idle.get(type);
    if (idle) idle.push(local);
    else this.idle.set(type, [local]);
  }

  borrow(type: WasmValueType, use: (local: number) => void): void {
    const local = this.take(type);
    use(local);
    this.giveBack(local, type);
  }

  declare(asm: Assembler): Assembler {
    const runs = this.runs.slice(this.parameterCount);
    asm.unsigned(runs.length);
    for (const { count, type } of runs) asm.unsigned(count).byte(WasmTypeCode[type]);
    return asm;
  }
}
