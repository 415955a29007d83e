import { constants } from "node:os";

/** A request about a process that could not be met. The message says why. */
export class ProcessError extends Error {
  override readonly name = "ProcessError";

  constructor(
    /** The name of the nearest errno: `ESRCH` if the process or thread has ended, `ESTALE` after an exec. */
    readonly code: string,
    message: string,
  ) {
    super(message);
  }
}

export function errnoName(errno: number): string {
  const known = Object.entries(constants.errno).find(([, value]) => value === Math.abs(errno));
  return known?.[0] ?? `errno ${Math.abs(errno)}`;
}

export function signalName(signal: number): string {
  return Object.entries(constants.signals).find(([, value]) => value === signal)?.[0] ?? `signal ${signal}`;
}

/** The errno name of an error from Node or the addon. Anything else is rethrown. */
export function codeOf(error: unknown): string {
  const errno = (error as NodeJS.ErrnoException | null)?.errno;
  if (typeof errno !== "number") throw error;
  return errnoName(errno);
}
