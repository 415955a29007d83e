import { build, type Expr } from "@bpatch/codegen";
import { builtin, type DataModel, sizeOf } from "@bpatch/symtab";
import { SourceError, type Token } from "./tokens.js";

/** A number, with the type that C gives it on the target. */
export function numberLiteral(token: Token, model: DataModel): Expr {
  const real = /^(\d*\.\d*(?:e[+-]?\d+)?|\d+e[+-]?\d+)(f?)$/i.exec(token.text);
  if (real) return build.constant(Number(real[1]), real[2] ? builtin.float : builtin.double);
  const whole = /^(0x[\da-f]+|0b[01]+|0[0-7]*|[1-9]\d*)(u?l{0,2}|l{1,2}u)$/i.exec(token.text);
  if (!whole) throw new SourceError(token, `${token.text} is not a number`);
  const [digits, suffix] = [whole[1], whole[2].toLowerCase()];
  const value = BigInt(digits.replace(/^0(?=\d)/, "0o"));
  const isUnsigned = suffix.includes("u");
  // Too large a decimal is unsigned too, as gcc has it.
  const mayBeUnsigned = isUnsigned || digits.startsWith("0") || value >= 2n ** 63n;
  const candidates = [
    [builtin.int, builtin.unsignedInt],
    [builtin.long, builtin.unsignedLong],
    [builtin.longLong, builtin.unsignedLongLong],
  ].slice(suffix.replace("u", "").length);
  for (const [signed, unsigned] of candidates) {
    const bits = 8 * (sizeOf(signed, model) ?? 0);
    if (!isUnsigned && BigInt.asIntN(bits, value) === value) return build.constant(value, signed);
    if (mayBeUnsigned && BigInt.asUintN(bits, value) === value) return build.constant(value, unsigned);
  }
  throw new SourceError(token, `${token.text} does not fit in 64 bits`);
}
