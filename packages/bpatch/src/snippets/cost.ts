import type { Expr } from "@bpatch/codegen";

const SECONDS_PER_CYCLE = 1 / 3e9;

/** In cycles of a processor of today. What is not listed takes one. */
const cycles: Partial<Record<Expr["kind"], number>> = {
  nothing: 0,
  sequence: 0,
  "atomic-add": 18,
  "compare-and-swap": 20,
  call: 30,
  "system-call": 300,
  "thread-index": 300,
  doorbell: 50_000,
};

export function costOf(root: Expr): number {
  let total = 0;
  const pending = [root];
  for (let expr = pending.pop(); expr; expr = pending.pop()) {
    const divides = expr.kind === "arithmetic" && "/%".includes(expr.operator);
    total += divides ? 20 : (cycles[expr.kind] ?? 1);
    for (const operand of expr.operands) pending.push(operand);
  }
  return total * SECONDS_PER_CYCLE;
}
