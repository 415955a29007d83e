import { build, type Expr } from "@bpatch/codegen";
import { builtin } from "@bpatch/symtab";

export const int = (value: number): Expr => build.constant(value, builtin.int);
