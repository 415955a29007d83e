import { i386, type Register } from "@bpatch/instruction";
import { builtin, type Type } from "@bpatch/symtab";
import * as build from "../../snippet/build.js";
import { isNonTrivial, passedSize, unusableResult } from "../../snippet/passing.js";
import { type CallValues, expectNoGo } from "../../snippet/site-values.js";
import type { Expr } from "../../snippet/tree.js";
import { onStack, returnAddress } from "../../x86/snippet/mode.js";
import { ArgumentCursor, model, registerOf, returningOf } from "./abi.js";
import { mode, registerExpr, x87Result } from "./registers.js";

const { eax, edx, xmm0 } = i386.reg;

function inRegisters(type: Type, words: readonly Register[]): Expr {
  if (words.length === 1) return registerExpr(words[0], type);
  return build.pieces(
    type,
    words.map((register, word) => ({ offset: 4 * word, size: 4, value: registerExpr(register) })),
  );
}

export const callValues: CallValues = {
  parameter(types, site, hasReturnAddress) {
    expectNoGo(site);
    const cursor = new ArgumentCursor(site.signature);
    const slots = types.map((type) => cursor.next(type))[types.length - 1];
    const declared = types[types.length - 1];
    const type = isNonTrivial(declared) ? builtin.long : declared;
    const value =
      slots.at(0)?.area === "stack"
        ? onStack(mode, (hasReturnAddress ? 4 : 0) + 4 * slots[0].index, type)
        : inRegisters(type, slots.map(registerOf));
    return type === declared ? value : build.memory(value, declared);
  },

  result(type, site) {
    expectNoGo(site);
    const size = passedSize(type, model());
    const returning = returningOf(type);
    if (returning === "memory") return build.memory(registerExpr(eax), type);
    if (returning === "integer") return inRegisters(type, size > 4 ? [eax, edx] : [eax]);
    if (returning === "x87" && size <= 8) return x87Result(type);
    if (returning === "vector" && size !== 8) return registerExpr(xmm0, type);
    throw unusableResult(type);
  },

  returnAddress: (site) => returnAddress(mode, site),
};
