import type { Register } from "@bpatch/instruction";
import { allFields, isComposite, measure, plainType, sizeOf, type Type } from "@bpatch/symtab";
import * as build from "./build.js";
import { SnippetError } from "./error.js";
import type { Expr, Piece } from "./tree.js";
import { categoryOf, nominalModel } from "./typing.js";

/** Those that Go's compiler passes arguments and results in, in order. */
export interface GoRegisters {
  readonly integers: readonly Register[];
  readonly floats: readonly Register[];
}

/** The last of some values, where Go gives each scalar in them a register of its own. */
export function goValue(
  types: readonly Type[],
  registers: GoRegisters,
  registerExpr: (register: Register, type: Type) => Expr,
): Expr {
  const model = nominalModel();
  const [integers, floats] = [[...registers.integers], [...registers.floats]];
  const piecesOf = (type: Type, offset: number): Piece[] => {
    const plain = plainType(type);
    if (isComposite(plain)) {
      return allFields(plain).flatMap((field) =>
        piecesOf(field.type, offset + measure(field.bitOffset, model) / 8),
      );
    }
    const register = (categoryOf(type) === "float" ? floats : integers).shift();
    if (register === undefined || plain.kind === "array" || categoryOf(type) === "aggregate") {
      throw new SnippetError(
        "unsupported",
        "a value that Go passes on the stack, or after one, cannot be found",
      );
    }
    return [{ offset, size: sizeOf(type, model) ?? 8, value: registerExpr(register, type) }];
  };
  const pieces = types.map((type) => piecesOf(type, 0))[types.length - 1];
  const type = types[types.length - 1];
  return isComposite(plainType(type)) ? build.pieces(type, pieces) : pieces[0].value;
}
