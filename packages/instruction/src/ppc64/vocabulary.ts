import { type Field, implied, numberField } from "../risc/fields.js";
import type { Vocabulary } from "../risc/form.js";
import { constantFields } from "./fields/constants.js";
import { memoryField } from "./fields/memory.js";
import { registerField, specialRegisterFields } from "./fields/registers.js";
import { reg } from "./registers.js";

const OVERFLOWS = /^(add|subf|neg|mul|div).*o\.?$/;

/** A dot records the result in a field of conditions, and an `o` records overflow. */
function complete(mnemonic: string, words: readonly string[]): string[] {
  const all = OVERFLOWS.test(mnemonic) ? [...words, "+xer"] : [...words];
  if (!mnemonic.endsWith(".")) return all;
  if (/^(f|m[ft]fs)/.test(mnemonic)) return [...all, "=cr1", "fpscr"];
  return /^(x?v|bcd)/.test(mnemonic) ? [...all, "=cr6"] : [...all, "=cr0", "xer"];
}

export function vocabulary(): Vocabulary {
  const arguments_ = [reg.r0, reg.r3, reg.r4, reg.r5, reg.r6, reg.r7, reg.r8];
  const fields: Record<string, Field | undefined> = {
    ...specialRegisterFields(),
    ...constantFields(),
    "system-call-arguments": implied(reg.sp, ...arguments_),
    "system-call-scratch": implied(
      ...arguments_,
      reg.r9,
      reg.r10,
      reg.r11,
      reg.r12,
      reg.cr0,
      reg.ctr,
      reg.xer,
    ),
  };
  const named = (name: string) => (name in reg ? implied(reg[name as keyof typeof reg]) : undefined);
  return {
    field: (name) =>
      (fields[name] ??= named(name) ?? registerField(name) ?? memoryField(name) ?? numberField(name)),
    complete,
  };
}
