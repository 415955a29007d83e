import type { Expr } from "@bpatch/codegen";
import { type CallOutcome, signalName, type Thread } from "@bpatch/proccontrol";
import type { Type } from "@bpatch/symtab";
import type { Standalone } from "../../engine/index.js";
import { BPatchError } from "../../library/errors.js";
import type { BPatch_value } from "../../types/values.js";
import type { Mutatee } from "../mutatee.js";
import { chooseThread } from "./thread-choice.js";

export interface OneTimeCodeOptions {
  /** How long the snippet may take. It is then cut short, and the thread goes back to what it was doing. */
  readonly timeoutMs?: number;
  /** @internal Told the type of the snippet's value. */
  readonly noteType?: (type: Type) => void;
}

export function callsFunctions(root: Expr): boolean {
  const seen = new Set([root]);
  for (const expr of seen) {
    if (expr.kind === "call") return true;
    if (expr.kind === "deferred") seen.add(expr.resolve(undefined));
    for (const operand of expr.operands) seen.add(operand);
  }
  return false;
}

/** Checks that a snippet can run now, and gets the program ready for it. */
export function prepare(mutatee: Mutatee, expr: Expr, thread?: Thread): void {
  mutatee.space.checkUsable();
  if (!mutatee.process.engine.active) {
    throw new BPatchError("badState", "mutations are off: call setMutationsActive(true) first");
  }
  if (mutatee.status.exit && mutatee.traced.threads().length === 0) {
    throw new BPatchError("badState", `process ${mutatee.pid} has ended, so no code can run in it`);
  }
  if (thread?.hasEnded) throw new BPatchError("badState", `thread ${thread.tid} has ended`);
  if (callsFunctions(expr)) mutatee.startup.initialiseLibraries();
}

export function failureOf(outcome: Exclude<CallOutcome, { kind: "returned" }>, thread: Thread): BPatchError {
  const subject = `one-time code in thread ${thread.tid} of process ${thread.process.pid}`;
  const what = {
    crashed:
      outcome.kind === "crashed" && `crashed with ${signalName(outcome.signal)}; the process can go on`,
    aborted: "timed out and was cut short; the process can go on",
    lost: "did not return: the thread ended or called exec",
  }[outcome.kind];
  return new BPatchError("oneTimeCode", `${subject} ${what}`);
}

export function valueOf({ process }: Mutatee, { result }: Standalone): BPatch_value | undefined {
  return result ? process.valueAt(result) : undefined;
}

/** A variable of unknown type gives a `bigint`, however few bytes it has. */
export function resultOf({ kind, type }: Expr, value: BPatch_value | undefined): BPatch_value | undefined {
  const isUntyped = kind === "variable" && type.kind === "unknown";
  return isUntyped && typeof value === "number" ? BigInt(value) : value;
}

export function runOneTimeCode(
  mutatee: Mutatee,
  expr: Expr,
  given: Thread | undefined,
  options: OneTimeCodeOptions & { readonly mayNeedOthers?: boolean },
): BPatch_value | undefined {
  prepare(mutatee, expr, given);
  const { calls, space, process } = mutatee;
  const stackTop = calls.takeStack();
  let code: Standalone | undefined;
  try {
    code = process.engine.standalone(expr);
    const { entry, result } = code;
    if (result) options.noteType?.(result.type);
    const run = (thread: Thread) => ({ thread, outcome: calls.run(thread, entry, { ...options, stackTop }) });
    const { thread, outcome } = given ? run(given) : chooseThread(mutatee, run);
    if (outcome.kind !== "returned") throw failureOf(outcome, thread);
    return valueOf(mutatee, code);
  } finally {
    if (space.isCurrent) calls.giveBackStack(stackTop);
    if (space.isCurrent) mutatee.unlessGone(() => code?.release());
  }
}
