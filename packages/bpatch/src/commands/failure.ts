import { printable } from "./terminal.js";

/** The exit status for a failure of ours, as `env` and `timeout` have it. */
export const OUR_FAILURE = 125;

/** A mistake of the user's, or something that cannot be done. It is shown as one line. */
export class CommandError extends Error {
  override readonly name = "CommandError";
}

const EXPECTED = [
  "CommandError",
  "BPatchError",
  "FormatError",
  "ProcessError",
  "UnsupportedMachineError",
  "UnsupportedAnalysisError",
];

function isExpected(error: unknown): error is Error {
  return error instanceof Error && (EXPECTED.includes(error.name) || "syscall" in error);
}

/** Runs a command to its exit status. Only a fault of our own gets a stack trace. */
export async function runCommand(name: string, main: () => number | Promise<number>): Promise<void> {
  try {
    process.exitCode = await main();
  } catch (error) {
    const text = isExpected(error)
      ? printable(error.message)
      : error instanceof Error
        ? error.stack
        : String(error);
    process.stderr.write(`${name}: ${text}\n`);
    process.exitCode = OUR_FAILURE;
  }
}
