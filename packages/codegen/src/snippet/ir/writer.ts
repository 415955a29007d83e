import { FIXED, type Linkage, type Route } from "../../emit/index.js";
import type { ArithmeticOperator, ComparisonOperator } from "../tree.js";
import type { Action, Address, Format, Operand, Program, Step, Temp } from "./steps.js";

const NO_INPUTS: readonly Operand[] = [];

export const extendConstant = (value: bigint, size: number, signed: boolean): bigint =>
  signed || size === 8 ? BigInt.asIntN(8 * size, value) : BigInt.asUintN(8 * size, value);

export const displaced = (address: Address, distance: number): Address => ({
  ...address,
  offset: address.offset + distance,
});

const folds: Partial<Record<ArithmeticOperator, (left: bigint, right: bigint) => bigint>> = {
  "+": (left, right) => left + right,
  "-": (left, right) => left - right,
  "*": (left, right) => left * right,
  "&": (left, right) => left & right,
  "|": (left, right) => left | right,
  "^": (left, right) => left ^ right,
  "<<": (left, right) => left << right,
};

/** Collects steps, folding what is constant. */
export class StepWriter implements Program {
  readonly steps: Step[] = [];
  temps = 0;
  localBytes = 0;
  /** How far below the program's stack pointer the steps look. */
  reach = 0;
  private labels = 0;

  constructor(
    private readonly wordSize: number,
    private readonly linkage?: Linkage,
  ) {}

  temp(): Temp {
    return this.temps++;
  }

  label(): number {
    return this.labels++;
  }

  /** Room in the frame, aligned to 8. */
  local(size: number): Address {
    const offset = this.localBytes;
    this.localBytes += Math.ceil(size / 8) * 8;
    return { from: "locals", offset };
  }

  add(action: Action, inputs = NO_INPUTS, address?: Address, result?: Temp): void {
    this.steps.push(Object.assign(action, { result, inputs, address }));
  }

  compute(action: Action, inputs = NO_INPUTS, address?: Address): Temp {
    const result = this.temp();
    this.add(action, inputs, address, result);
    return result;
  }

  move(result: Temp, source: Operand): void {
    this.add({ kind: "move" }, [source], undefined, result);
  }

  /** A copy that may be changed. */
  copy(source: Operand): Temp {
    return this.compute({ kind: "move" }, [source]);
  }

  bind(label: number): void {
    this.add({ kind: "label", label });
  }

  jump(label: number): void {
    this.add({ kind: "jump", label });
  }

  branch(left: Operand, operator: ComparisonOperator, right: Operand, label: number): void {
    this.add({ kind: "branch", operator, format: "signed", when: true, label }, [left, right]);
  }

  binary(operator: ArithmeticOperator, left: Operand, right: Operand, format: Format = "signed"): Operand {
    if (typeof right === "bigint" && (format === "signed" || format === "unsigned")) {
      const fold = folds[operator];
      if (fold && typeof left === "bigint") return BigInt.asIntN(64, fold(left, right));
      if (right === ("*/".includes(operator) ? 1n : 0n) && !"&%".includes(operator)) return left;
    }
    return this.compute({ kind: "binary", operator, format }, [left, right]);
  }

  extend(value: Operand, size: number, signed: boolean): Operand {
    if (typeof value === "bigint") return extendConstant(value, size, signed);
    return size === 8 ? value : this.compute({ kind: "extend", size, signed }, [value]);
  }

  load(address: Address, size: number, signed = false): Temp {
    return this.compute({ kind: "load", size, signed }, NO_INPUTS, address);
  }

  store(address: Address, value: Operand, size: number): void {
    this.add({ kind: "store", size }, [value], address);
  }

  /** The memory at an address in the program. */
  global(address: number): Address {
    const route = this.routeTo(address);
    if (route.kind !== "indirect") return { offset: address };
    return { base: this.load({ offset: route.slot }, this.wordSize), offset: route.offset };
  }

  /** A word that may be an address in the program. One that is not final is computed, and so never folded. */
  word(value: bigint | number): Operand {
    const { kind } = this.routeTo(Number(value));
    if (kind === "fixed") return BigInt(value);
    const address = this.global(Number(value));
    return kind === "relative"
      ? this.compute({ kind: "address" }, NO_INPUTS, address)
      : this.pointerTo(address);
  }

  private routeTo(address: number): Route {
    return this.linkage?.routeTo(address) ?? FIXED;
  }

  /** Where a pointer leads. */
  at(pointer: Operand): Address {
    if (typeof pointer === "number") return { base: pointer, offset: 0 };
    const offset = Number(pointer);
    return Number.isSafeInteger(offset) ? { offset } : { base: this.copy(pointer), offset: 0 };
  }

  pointerTo(address: Address): Operand {
    if (address.from === "locals") return this.compute({ kind: "address" }, NO_INPUTS, address);
    if (!address.from && address.base === undefined) return this.word(address.offset);
    const base = address.from ? this.compute({ kind: "thread-pointer" }) : (address.base ?? 0n);
    return this.binary("+", base, BigInt(address.offset));
  }

  /** 1 unless the code that `test` writes goes to the label that it is given. */
  truthOf(test: (isFalse: number) => void): Temp {
    const [result, done] = [this.copy(0n), this.label()];
    test(done);
    this.move(result, 1n);
    this.bind(done);
    return result;
  }

  /** The value of `then`, or of `otherwise` if the code that `test` writes goes to its label. */
  select(test: (isFalse: number) => void, then: () => Operand, otherwise: () => Operand): Temp {
    const [result, isFalse, done] = [this.temp(), this.label(), this.label()];
    test(isFalse);
    this.move(result, then());
    this.jump(done);
    this.bind(isFalse);
    this.move(result, otherwise());
    this.bind(done);
    return result;
  }
}
