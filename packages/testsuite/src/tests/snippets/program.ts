import type { Program } from "../../harness/index.js";

export const program: Program = { name: "snippets", rewritable: true };
