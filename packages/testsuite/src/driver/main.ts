import { mkdtempSync, rmSync } from "node:fs";
import { constants } from "node:os";
import { join } from "node:path";
import { Builder } from "../builds/builder.js";
import { temporaryFolder } from "../builds/locations.js";
import { disableInsertion } from "../harness/insertion.js";
import type { Catalogue } from "../harness/test.js";
import type { Driver } from "./driver.js";
import { LocalDriver } from "./local-driver.js";
import { parseOptions, usage, UsageError, type Options } from "./options.js";
import { outcomeOfError, type Outcome } from "./outcome.js";
import { combinationColumns, Report } from "./report.js";
import { selectCombinations, type Combination } from "./space.js";
import { serve, SERVE, WatchedDriver } from "./watched-driver.js";

/**
 * The `test_driver` command over a catalogue: reads `process.argv` and sets `process.exitCode`.
 * Call it from the main script, which `-j` starts again for each driver.
 */
export async function testDriver(catalogue: Catalogue): Promise<void> {
  const [, script, first, ...rest] = process.argv;
  if (first === SERVE && process.send) return serve(catalogue, parseOptions(rest));
  await command("test_driver", catalogue, (options, report) => {
    if (options.jobs > 1) return watchedDrivers(script, options, report);
    if (!options.insertion) disableInsertion();
    return [new LocalDriver(catalogue)];
  });
}

/** The `runTests` command: the same, in processes that run `driverScript`, which may crash or hang. */
export async function runTests(catalogue: Catalogue, driverScript: string): Promise<void> {
  await command("runTests", catalogue, (options, report) => watchedDrivers(driverScript, options, report));
}

function watchedDrivers(script: string, options: Options, report: Report): Driver[] {
  // The drivers are out of the terminal's reach, and an orderly exit ends them.
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"] as const) {
    process.on(signal, () => process.exit(128 + constants.signals[signal]));
  }
  process.setMaxListeners(process.getMaxListeners() + options.jobs);
  return Array.from({ length: options.jobs }, () => new WatchedDriver(script, options, report.debug));
}

async function command(
  name: string,
  catalogue: Catalogue,
  makeDrivers: (options: Options, report: Report) => Driver[],
): Promise<void> {
  // A reader such as `head` may leave early.
  process.stdout.on("error", () => process.exit(128 + constants.signals.SIGPIPE));
  try {
    const options = parseOptions(process.argv.slice(2));
    if (options.help) return void process.stdout.write(usage(name));
    const combinations = selectCombinations(catalogue, options);
    if (combinations.length === 0) throw new UsageError("no test runs on that mutatee in that mode");
    if (options.list) {
      const line = (each: Combination) => `${combinationColumns(each)}  ${catalogue[each.name].summary}\n`;
      return void process.stdout.write(combinations.map(line).join(""));
    }
    if (options.buildFolder !== undefined)
      return await buildAll(combinations, options.buildFolder, options.jobs);
    const report = new Report(options);
    await runAll(combinations, makeDrivers(options, report), options, report);
    process.exitCode = report.finish();
  } catch (error) {
    if (!(error instanceof UsageError)) throw error;
    process.stderr.write(`${name}: ${error.message}\n`);
    process.exitCode = 2;
  }
}

async function buildAll(combinations: readonly Combination[], folder: string, jobs: number): Promise<void> {
  const builder = new Builder(() => {});
  const queue = new Map(combinations.map(({ build }) => [build.name, build])).values();
  async function work(): Promise<void> {
    for (const build of queue) {
      await builder.copyTo(folder, build).catch((error: unknown) => {
        process.stderr.write(`${build.name}: ${outcomeOfError(error).reason}\n`);
        process.exitCode = 1;
      });
    }
  }
  await Promise.all(Array.from({ length: jobs }, work));
}

async function runAll(
  combinations: readonly Combination[],
  drivers: readonly Driver[],
  { timeLimitSeconds, builtFolder }: Options,
  report: Report,
): Promise<void> {
  const builder = new Builder(report.debug, builtFolder);
  const scratch = temporaryFolder();
  const queue = combinations.values();

  async function work(driver: Driver): Promise<void> {
    for (const combination of queue) {
      const folder = mkdtempSync(join(scratch, `${combination.name}-`));
      let started = performance.now();
      let outcome: Outcome;
      try {
        const executable = await builder.executable(combination.build);
        report.debug(`running ${combination.name} on ${executable}, by ${combination.mode}`);
        started = performance.now();
        outcome = await driver.run({ ...combination, executable, folder, timeLimitSeconds, builtFolder });
      } catch (error) {
        outcome = outcomeOfError(error);
      }
      report.add({ ...outcome, combination, seconds: (performance.now() - started) / 1000 });
      rmSync(folder, { recursive: true, force: true });
    }
    await driver.close();
  }

  await Promise.all(drivers.map(work));
}
