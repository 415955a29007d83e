import type { SnippetCompiler } from "../../snippet/compiler.js";

/** What the ABI reserves at the thread pointer. */
const CONTROL_BLOCK_BYTES = 16;

/** It follows the control block, at the first place that is aligned as its template is. */
export const executableThreadBlock: SnippetCompiler["executableThreadBlock"] = ({ address, alignment }) =>
  CONTROL_BLOCK_BYTES + ((Number(address) - CONTROL_BLOCK_BYTES) & (Math.max(alignment, 1) - 1));
