import {
  type BPatchErrorLevel,
  BPatchSerious,
  BPatchWarning,
  type ErrorKind,
  errorKinds,
} from "./error-kinds.js";

/** Told of every failure. `params` always holds one string: what failed, where, and what to do. */
export type BPatchErrorCallback = (severity: BPatchErrorLevel, number: number, params: string[]) => void;

/** Thrown by a call that fails and has no `false` or `null` to say so with. */
export class BPatchError extends Error {
  override readonly name = "BPatchError";
  readonly number: number;
  readonly severity: BPatchErrorLevel;
  readonly params: string[];

  constructor(
    private readonly kind: ErrorKind,
    message: string,
    options: { severity?: BPatchErrorLevel; cause?: unknown } = {},
  ) {
    super(message, "cause" in options ? { cause: options.cause } : undefined);
    this.number = errorKinds[kind].number;
    this.severity = options.severity ?? BPatchSerious;
    this.params = [message];
  }

  /** @internal The same failure, with what was being done put first. */
  within(context: string): BPatchError {
    return new BPatchError(this.kind, `${context}: ${this.message}`, {
      severity: this.severity,
      cause: this.cause,
    });
  }
}

/** The errors of the layers below, by class name. Any other error is a bug or the user's own. */
const kindsOfLowerErrors = new Map<string, ErrorKind>([
  ["FormatError", "badFile"],
  ["ProcessError", "processControl"],
  ["SnippetError", "badSnippet"],
  ["PatchError", "refused"],
  ["UnsupportedAnalysisError", "unsupported"],
  ["UnsupportedMachineError", "unsupported"],
]);

/** `error` as a `BPatchError`. Rethrows what is no failure of ours, such as a callback's exception. */
export function toBPatchError(error: unknown, kind?: ErrorKind): BPatchError {
  if (error instanceof BPatchError) return error;
  const lowerKind = error instanceof Error && kindsOfLowerErrors.get(error.name);
  if (!lowerKind) throw error;
  return new BPatchError(kind ?? lowerKind, error.message, { cause: error });
}

let errorCallback: BPatchErrorCallback | null = null;
const reported = new WeakSet<BPatchError>();

export function swapErrorCallback(callback: BPatchErrorCallback | null): BPatchErrorCallback | null {
  const previous = errorCallback;
  errorCallback = callback;
  return previous;
}

/** Tells the error callback, once however many calls the error passes through. */
function report(error: BPatchError): BPatchError {
  if (!reported.has(error)) {
    reported.add(error);
    errorCallback?.(error.severity, error.number, [...error.params]);
  }
  return error;
}

/** Reports an error that will not be thrown, so must not go unseen. */
export function reportAloud(error: BPatchError): void {
  if (!errorCallback) process.stderr.write(`bpatch: ${error.message}\n`);
  report(error);
}

/** Fails an API call by throwing. */
export function fail(kind: ErrorKind, message: string): never {
  throw report(new BPatchError(kind, message));
}

/** Fails an API call that gives a boolean. */
export function refuse(kind: ErrorKind, message: string): false {
  reportAloud(new BPatchError(kind, message));
  return false;
}

export function warn(kind: ErrorKind, message: string): void {
  reportAloud(new BPatchError(kind, message, { severity: BPatchWarning }));
}

/** Tells the error callback, if there is one, of an answer that is no fault: a miss or a mismatch. */
export function notify(kind: ErrorKind, message: string): void {
  report(new BPatchError(kind, message));
}

/** Ends a look-up by name that has found nothing. */
export function missing(message: string): null {
  notify("notFound", message);
  return null;
}

/** The body of an API call that fails by throwing. `kind` reclassifies the errors of the layers below. */
export function reporting<T>(work: () => T, kind?: ErrorKind): T {
  try {
    return work();
  } catch (error) {
    throw report(toBPatchError(error, kind));
  }
}

/** The body of an API call that fails by giving `false`. */
export function attempt(work: () => boolean | void, kind?: ErrorKind): boolean {
  try {
    return work() !== false;
  } catch (error) {
    reportAloud(toBPatchError(error, kind));
    return false;
  }
}
