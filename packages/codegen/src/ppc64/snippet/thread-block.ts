import type { SnippetCompiler } from "../../snippet/compiler.js";

// Both pointers are set well into their blocks, so that a signed offset of 16 bits reaches more.
const THREAD_POINTER_BIAS = 0x7000;
export const threadOffsetBias = 0x8000;

/** It starts at the first place that is aligned as its template is. */
export const executableThreadBlock: SnippetCompiler["executableThreadBlock"] = ({ address, alignment }) =>
  (Number(address) & (Math.max(alignment, 1) - 1)) - THREAD_POINTER_BIAS;
