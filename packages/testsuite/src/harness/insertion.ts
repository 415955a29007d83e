import {
  BPatch_addressSpace,
  BPatch_nullExpr,
  BPatch_object,
  BPatch_point,
  BPatch_process,
  BPatch_thread,
} from "bpatch";

type Method = (this: unknown, ...args: unknown[]) => unknown;

/**
 * Makes the API put none of a test's code into a mutatee while it goes on reporting success, as a broken
 * installation might. Every test that is not passive then has to fail.
 */
export function disableInsertion(): void {
  const withNullSnippet = (original: Method): Method =>
    function (_snippet, ...rest) {
      return original.call(this, new BPatch_nullExpr(), ...rest);
    };
  const pretending = (): Method => () => true;

  override(BPatch_addressSpace, ["insertSnippet"], withNullSnippet);
  override(BPatch_process, ["oneTimeCode", "oneTimeCodeAsync"], withNullSnippet);
  override(BPatch_thread, ["oneTimeCode", "oneTimeCodeAsync"], withNullSnippet);
  override(BPatch_object, ["insertInitCallback", "insertFiniCallback"], withNullSnippet);
  override(BPatch_addressSpace, ["replaceCode", "replaceFunction", "wrapFunction"], pretending);
  override(BPatch_addressSpace, ["removeFunctionCall", "replaceFunctionCall"], pretending);
  override(BPatch_point, ["monitorCalls"], pretending);
}

function override<T extends object>(
  { prototype }: { prototype: T },
  names: readonly (keyof T)[],
  replacement: (original: Method) => Method,
): void {
  for (const name of names) Reflect.set(prototype, name, replacement(prototype[name] as Method));
}
