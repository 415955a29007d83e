import type { CodeBytes } from "../image/code-bytes.js";
import { bits, matches, WORD } from "../risc/words.js";
import { Word } from "./fields.js";

const FIXED_PART = 3 * WORD;
const LAST_LANGUAGE = 16;
const ENDS_CODE: readonly number[] = [0, Word.trap, Word.blr, Word.bctr];

/**
 * The length of the traceback table that follows a function: a zero word, eight bytes that describe the frame,
 * and with `-mtraceback=full` the parameters' kinds, the function's size, its name and its frame pointer.
 */
function tracebackAt(code: CodeBytes, address: number): number {
  const [first, second] = [code.int32At(address + WORD), code.int32At(address + 2 * WORD)];
  const withName = (offset: number, more: number) =>
    Math.ceil((offset + 2 + bits(code.int32At(address + offset), 0, 16) + more) / WORD) * WORD;
  // glibc's assembly writes the eight bytes as one number, which reverses them.
  if (first === 0 && matches(second, 0xffff2040, 0x000c2040)) return withName(FIXED_PART + WORD, 0);
  if (bits(first, 8, 8) > LAST_LANGUAGE) return 0;
  if (matches(first, 0xfcfd00ff, 0)) return second >>> 16 === 0 ? FIXED_PART : 0;
  if (!matches(first, 0xdcfd00ff, 0x40200000)) return 0;
  const hasParameters = bits(second, 16, 8) + bits(second, 25, 7) > 0;
  return withName(FIXED_PART + (hasParameters ? 2 * WORD : WORD), bits(first, 29, 1));
}

function lengthAt(code: CodeBytes, address: number): number {
  switch (code.int32At(address)) {
    case 0:
      return tracebackAt(code, address) || WORD;
    // The linker puts this after a function's last call, though that never returns.
    case Word.restoreToc:
      return code.int32At(address + WORD) === 0 ? WORD : 0;
    // lld fills with traps.
    case Word.trap:
      return ENDS_CODE.includes(code.int32At(address - WORD)) || code.int32At(address + WORD) === Word.trap
        ? WORD
        : 0;
    default:
      return 0;
  }
}

export function fillerAt(code: CodeBytes, address: number): number {
  const length = lengthAt(code, address);
  return length === 0 ? 0 : Math.min(length, (code.rangeAt(address)?.end ?? address) - address);
}
