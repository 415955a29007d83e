import { builtin, measure, plainType, sizeOf, type Type } from "@bpatch/symtab";
import { SnippetError } from "../error.js";
import type { Address } from "../ir/steps.js";
import type { Expr, ExprOf } from "../tree.js";
import { categoryOf, decayed, expectCategory, integerOfSize, quoted, targetOf } from "../typing.js";
import type { Lowering } from "./lowering.js";
import { inMemory, type Place } from "./places.js";

/** The object that an expression names. One of unknown type takes after `hint`, the other side of an assignment. */
export function locate(lowering: Lowering, expr: Expr, hint: Type | undefined): Place {
  const { out, machine } = lowering;
  switch (expr.kind) {
    case "variable":
      return inMemory(out.global(expr.address), variableType(lowering, expr, hint));
    case "local":
      return inMemory(lowering.addressOfLocal(expr), expr.type);
    case "register":
      lowering.expectSite("a register");
      out.reach = Math.max(out.reach, expr.reach);
      return {
        storage: {
          kind: "register",
          ...machine.registerFor(expr.register, lowering.numbers.sizeOf(expr.type)),
        },
        type: expr.type,
        bitOffset: 0,
      };
    case "pieces": {
      const pieces = expr.pieces.map((piece) => ({ ...piece, locate: () => lowering.place(piece.value) }));
      return { storage: { kind: "pieces", pieces }, type: expr.type, bitOffset: 0 };
    }
    case "reinterpret":
      return { ...lowering.place(expr.operands[0]), type: expr.type };
    case "member": {
      const whole = lowering.place(expr.operands[0]);
      const { type, bitSize, bitOffset } = expr.field;
      const start = whole.bitOffset + measure(bitOffset, machine.model);
      return { storage: whole.storage, type, bitOffset: start, bitSize, isPart: true };
    }
    case "dereference": {
      const pointer = lowering.value(expr.operands[0]);
      return { ...inMemory(out.at(pointer.operand), pointee(pointer.type, hint)), fillsWord: expr.fillsWord };
    }
    case "index":
      return locateElement(lowering, expr, hint);
    default: {
      const { operand, type } = lowering.value(expr);
      lowering.numbers.formatOf(type);
      return { storage: { kind: "value", operand }, type, bitOffset: 0 };
    }
  }
}

function variableType({ machine, numbers }: Lowering, variable: ExprOf<"variable">, hint?: Type): Type {
  const { type, size } = variable;
  if (categoryOf(type) !== "unknown") return type;
  if (hint && (!size || numbers.sizeOf(hint) === size)) return hint;
  if (!size || size === machine.model.pointerSize) return type;
  if ([1, 2, 4, 8].includes(size)) return integerOfSize(size, true, machine.model);
  throw new SnippetError("type", `a variable of ${size} bytes has no known type; give it one with setType`);
}

function pointee(pointer: Type, hint: Type | undefined): Type {
  expectCategory(pointer, ["pointer", "integer"], "what is dereferenced");
  const target = targetOf(pointer);
  const isVague = !target || categoryOf(target) === "void" || categoryOf(target) === "unknown";
  return isVague ? (hint ?? builtin.unknown) : target;
}

function locateElement(lowering: Lowering, { operands }: Expr, hint: Type | undefined): Place {
  const { out, numbers, places, machine } = lowering;
  const array = lowering.resolve(operands[0]);
  const plain = plainType(array.type);
  if (array.kind === "variable" && plain.kind === "unknown" && array.size !== machine.model.pointerSize) {
    throw new SnippetError("type", "the type of what is indexed is not known; give it one with setType");
  }
  const whole = plain.kind === "array" ? lowering.place(array) : undefined;
  const pointer = whole ? undefined : lowering.value(array);
  const type = pointee(pointer?.type ?? decayed(array.type), hint);
  const stride = categoryOf(type) === "unknown" ? numbers.sizeOf(type) : sizeOf(type, machine.model);
  if (stride === undefined) throw new SnippetError("type", `the size of ${quoted(type)} is not known`);

  const subscript = lowering.value(operands[1]);
  expectCategory(subscript.type, ["integer"], "an index");
  const index = out.binary("-", subscript.operand, BigInt(plain.kind === "array" ? plain.low : 0));
  const distance = out.binary("*", index, BigInt(stride));
  if (whole && typeof distance === "bigint") {
    return { storage: whole.storage, type, bitOffset: whole.bitOffset + 8 * Number(distance), isPart: true };
  }
  const start = whole ? places.pointerTo(whole) : pointer;
  const address: Address = out.at(out.binary("+", distance, start?.operand ?? 0n));
  return inMemory(address, type);
}
