import { RegisterSet, x86_64 } from "@bpatch/instruction";
import { builtin, type Type } from "@bpatch/symtab";
import * as build from "../../snippet/build.js";
import { type GoRegisters, goValue } from "../../snippet/go-values.js";
import { unusableResult } from "../../snippet/passing.js";
import type { CallValues } from "../../snippet/site-values.js";
import type { Site } from "../../snippet/site.js";
import type { Expr } from "../../snippet/tree.js";
import { onStack, returnAddress } from "../../x86/snippet/mode.js";
import { ArgumentCursor, argumentRegisters, goArgumentRegisters, passingOf, resultRegisters } from "./abi.js";
import { mode, registerExpr } from "./registers.js";

const { reg } = x86_64;

const GO_FLOAT_REGISTERS = 15;

const goRegisters = (): GoRegisters => ({
  integers: goArgumentRegisters,
  floats: [...RegisterSet.range(reg.xmm0, GO_FLOAT_REGISTERS)],
});

/** A value that has one register for each word, or one for several in a row. */
function inRegisters(type: Type, words: readonly number[]): Expr {
  if (words.length > 0 && words.every((each) => each === words[0])) return registerExpr(words[0], type);
  return build.pieces(
    type,
    words.map((register, word) => ({ offset: 8 * word, size: 8, value: registerExpr(register) })),
  );
}

function parameter(types: readonly Type[], site: Site, hasReturnAddress: boolean): Expr {
  if (site.convention === "go") return goValue(types, goRegisters(), registerExpr);
  const cursor = new ArgumentCursor(site.signature);
  const index = types.length - 1;
  const slots = types.map((type) => cursor.next(type))[index];
  const isIndirect = passingOf(types[index]) === "reference";
  const type = isIndirect ? builtin.long : types[index];
  const returnAddressBytes = hasReturnAddress ? 8 : 0;
  const value =
    slots.at(0)?.area === "stack"
      ? onStack(mode, returnAddressBytes + 8 * slots[0].index, type)
      : inRegisters(
          type,
          slots.map(({ area, index }) => (area === "float" ? reg.xmm0 + index : argumentRegisters[index])),
        );
  return isIndirect ? build.memory(value, types[index]) : value;
}

function result(declared: Type, site: Site): Expr {
  if (site.convention === "go") return goValue([declared], goRegisters(), registerExpr);
  const passing = passingOf(declared);
  if (passing === "x87") throw unusableResult(declared);
  if (typeof passing === "string") return build.memory(registerExpr(reg.rax), declared);
  let [integers, floats] = [0, -1];
  const words = passing.map((word) =>
    word === "integer" ? resultRegisters[integers++] : reg.xmm0 + (word === "float" ? ++floats : floats),
  );
  return inRegisters(declared, words);
}

export const callValues: CallValues = {
  parameter,
  result,
  returnAddress: (site) => returnAddress(mode, site),
};
