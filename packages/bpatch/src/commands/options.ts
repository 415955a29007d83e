import { parseArgs, type ParseArgsConfig } from "node:util";
import { CommandError } from "./failure.js";

type Options = NonNullable<ParseArgsConfig["options"]>;

/** Reads a command's options. The words after `--` are kept apart, as a program's own. */
export function parseOptions<const Known extends Options>(args: readonly string[], options: Known) {
  const split = args.includes("--") ? args.indexOf("--") : args.length;
  try {
    const { values, positionals } = parseArgs({
      args: args.slice(0, split),
      options,
      allowPositionals: true,
    });
    return { values, positionals, program: args.slice(split + 1) };
  } catch (error) {
    if (!(error instanceof TypeError)) throw error;
    const problem = error.message.split(/\. |\n/)[0];
    throw new CommandError(`${problem[0].toLowerCase()}${problem.slice(1)}; see --help`);
  }
}

export function parsePid(text: string): number {
  if (/^[1-9]\d{0,8}$/.test(text)) return Number(text);
  throw new CommandError(`${JSON.stringify(text)} is not a process id`);
}

/** The options that say which process to work on, and for how long. */
export const targetOptions = {
  pid: { type: "string", short: "p" },
  duration: { type: "string" },
  follow: { type: "boolean" },
} as const;

export type Target = { readonly follow: boolean } & (
  { readonly argv: readonly string[] } | { readonly pid: number; readonly seconds?: number }
);

export function targetOf(parsed: {
  values: { pid?: string; duration?: string; follow?: boolean };
  positionals: readonly string[];
  program: readonly string[];
}): Target {
  const { pid, duration, follow = false } = parsed.values;
  if (parsed.positionals.length > 0 && (pid !== undefined || parsed.program.length > 0)) {
    throw new CommandError(`unexpected argument ${JSON.stringify(parsed.positionals[0])}; see --help`);
  }
  const argv = [...parsed.positionals, ...parsed.program];
  if ((pid === undefined) === (argv.length === 0))
    throw new CommandError("give either -- PROGRAM or -p PID; see --help");
  if (pid === undefined) {
    if (duration !== undefined) throw new CommandError("--duration goes with -p PID");
    return { argv, follow };
  }
  const seconds = duration === undefined ? undefined : Number(duration);
  if (seconds !== undefined && !(seconds > 0 && seconds < 2 ** 31 / 1000)) {
    throw new CommandError(`--duration takes a number of seconds, not ${JSON.stringify(duration)}`);
  }
  return { pid: parsePid(pid), seconds, follow };
}
