import { type Field, implied, numberField } from "../risc/fields.js";
import type { Vocabulary } from "../risc/form.js";
import { constantFields } from "./fields/constants.js";
import { memoryFields } from "./fields/memory.js";
import { registerField, specialRegisterFields } from "./fields/registers.js";
import { reg, registers } from "./registers.js";

const SETS_FLAGS = /^(adds|subs|adcs|sbcs|ands|bics|subps|ptrues|cmp|cmn|tst|fcmpe?|while..)$/;
const ROUNDS = /^f(?!mov|abs|neg|csel)|^[su]cvtf/;
const SATURATES = /^(s|u|su|us)q/;
/** Vector instructions that add to their destination, or replace a part of it. */
const KEEPS_DESTINATION =
  /ml[as]|^[su]aba|adalp|sra$|dot$|^(bsl|bit|bif|sli|sri|tbx|suqadd|usqadd)$|(?<!tr)n2$/;

function complete(mnemonic: string, words: readonly string[]): string[] {
  const all = [...words];
  if (KEEPS_DESTINATION.test(mnemonic)) all[0] = all[0].replace("=", "+");
  if (SETS_FLAGS.test(mnemonic)) all.push("=nzcv");
  if (ROUNDS.test(mnemonic)) all.push("fpcr", "+fpsr");
  if (SATURATES.test(mnemonic)) all.push("+fpsr");
  return all;
}

export function vocabulary(): Vocabulary {
  const fields: Record<string, Field | undefined> = {
    ...specialRegisterFields(),
    ...memoryFields(),
    ...constantFields(),
    "system-call-arguments": implied(reg.x0, reg.x1, reg.x2, reg.x3, reg.x4, reg.x5, reg.x8, reg.sp),
    // Linux keeps only the low 16 bytes of each vector over a system call.
    "scalable-state": implied(...registers.vector, ...registers.mask),
  };
  const named = (name: string) => (name in reg ? implied(reg[name as keyof typeof reg]) : undefined);
  return {
    field: (name) => (fields[name] ??= named(name) ?? registerField(name) ?? numberField(name)),
    complete,
  };
}
