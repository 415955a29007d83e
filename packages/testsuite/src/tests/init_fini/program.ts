import type { Program } from "../../harness/index.js";

export const program: Program = { name: "init_fini", rewritable: true };
