import { build, type Expr } from "@bpatch/codegen";
import { builtin } from "@bpatch/symtab";
import { SourceError, type Token } from "./tokens.js";

/** A number, with the type that C gives it. */
export function numberLiteral(token: Token): Expr {
  const real = /^(\d*\.\d*(?:e[+-]?\d+)?|\d+e[+-]?\d+)(f?)$/i.exec(token.text);
  if (real) return build.constant(Number(real[1]), real[2] ? builtin.float : builtin.double);
  const whole = /^(0x[\da-f]+|0b[01]+|0[0-7]*|[1-9]\d*)(u?l{0,2}|l{1,2}u)$/i.exec(token.text);
  if (!whole) throw new SourceError(token, `${token.text} is not a number`);
  const [digits, suffix] = [whole[1], whole[2].toLowerCase()];
  const value = BigInt(digits.replace(/^0(?=\d)/, "0o"));
  const [isUnsigned, isLong] = [suffix.includes("u"), suffix.includes("l")];
  const mayBeUnsigned = isUnsigned || digits.startsWith("0");
  if (!isLong && !isUnsigned && value < 2n ** 31n) return build.constant(value, builtin.int);
  if (!isLong && mayBeUnsigned && value < 2n ** 32n) return build.constant(value, builtin.unsignedInt);
  if (value >= 2n ** 64n) throw new SourceError(token, `${token.text} does not fit in 64 bits`);
  const isSigned = !isUnsigned && value < 2n ** 63n;
  if (value >= 2n ** 32n || suffix.includes("ll"))
    return build.constant(value, isSigned ? builtin.longLong : builtin.unsignedLongLong);
  return build.constant(value, isSigned ? builtin.long : builtin.unsignedLong);
}
