import { openSync, writeFileSync } from "node:fs";
import { junitXml } from "./junit.js";
import { UsageError, type Options } from "./options.js";
import type { Outcome, Verdict } from "./outcome.js";
import type { Combination } from "./space.js";

export interface Result extends Outcome {
  readonly combination: Combination;
  readonly seconds: number;
}

export function combinationColumns({ name, build, mode }: Combination): string {
  return `${name.padEnd(22)} ${build.name.padEnd(36)} ${mode}`;
}

export function resultLine(combination: Combination, { verdict, reason }: Outcome): string {
  return `${combinationColumns(combination)}  ${verdict === "SKIPPED" ? `SKIPPED (${reason})` : verdict}\n`;
}

export function reasonLines({ verdict, reason }: Outcome): string {
  return reason && verdict !== "SKIPPED" ? indented([reason]) : "";
}

function indented(messages: readonly string[]): string {
  return messages
    .flatMap((message) =>
      message
        .trimEnd()
        .split("\n")
        .map((line) => `    ${line}\n`),
    )
    .join("");
}

/** Standard output gets one line for each combination. Reasons and the totals go to standard error. */
export class Report {
  readonly #results: Result[] = [];
  readonly #logFile: number | undefined;
  readonly #junitFile: number | undefined;

  /** Opens the files now, so that a wrong path does not cost a whole run. */
  constructor(private readonly options: Options) {
    this.#logFile = create(options.logFile);
    this.#junitFile = create(options.junitFile);
  }

  readonly debug = (message: string): void => {
    if (this.options.verbose) process.stderr.write(`# ${message}\n`);
  };

  add(result: Result): void {
    this.#results.push(result);
    const line = resultLine(result.combination, result);
    process.stdout.write(line);
    process.stderr.write(reasonLines(result));
    if (this.#logFile !== undefined)
      writeFileSync(this.#logFile, line + reasonLines(result) + indented(result.log));
    else if (this.options.log) process.stdout.write(indented(result.log));
    this.debug(`${result.combination.name} took ${result.seconds.toFixed(3)} s`);
  }

  /** Gives the exit status. */
  finish(): number {
    if (this.#junitFile !== undefined) writeFileSync(this.#junitFile, junitXml(this.#results));
    const verdicts: Verdict[] = ["PASSED", "FAILED", "CRASHED", "SKIPPED"];
    const [passed, failed, crashed, skipped] = verdicts.map(
      (verdict) => this.#results.filter((result) => result.verdict === verdict).length,
    );
    process.stderr.write(`${passed} passed, ${failed} failed, ${crashed} crashed, ${skipped} skipped\n`);
    return passed > 0 && failed + crashed === 0 ? 0 : 1;
  }
}

function create(path: string | undefined): number | undefined {
  try {
    return path === undefined ? undefined : openSync(path, "w");
  } catch (error) {
    throw new UsageError(`cannot write ${path}: ${(error as NodeJS.ErrnoException).code}`);
  }
}
