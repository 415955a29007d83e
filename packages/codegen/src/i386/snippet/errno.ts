import type { SnippetCompiler } from "../../snippet/compiler.js";
import { errnoOffsetIn } from "../../x86/snippet/errno.js";
import { mode } from "./registers.js";

export const errnoOffset: SnippetCompiler["errnoOffset"] = (address, read) =>
  errnoOffsetIn(mode, address, read);
