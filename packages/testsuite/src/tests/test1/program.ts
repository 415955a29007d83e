import type { Program } from "../../harness/index.js";

export const program: Program = { name: "test1", rewritable: true };
