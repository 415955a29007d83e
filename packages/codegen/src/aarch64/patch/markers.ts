import type { Instruction } from "@bpatch/instruction";
import type { CodeBuffer } from "../../emit/index.js";
import { wordAt } from "../../risc/patch/mode.js";
import { Assembler } from "../assembler.js";

/** `paciasp` and `pacibsp`, which differ in this bit. `autiasp` and `autibsp` have the next one set too. */
const SIGN_RETURN_ADDRESS = 0xd503233f;
const KEY_B = 0x40;
const AUTHENTICATE = 0x80;

/** Signing also stands for `bti c`, so it stays first. Entry probes and replacements get the return address as the caller left it. */
export function emitUnmark(buffer: CodeBuffer, { bytes }: Instruction): void {
  const word = wordAt(bytes);
  if ((word & ~KEY_B) >>> 0 === SIGN_RETURN_ADDRESS) new Assembler(buffer).word(word | AUTHENTICATE);
}
