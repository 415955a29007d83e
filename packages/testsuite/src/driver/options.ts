import { targets, type Target } from "../builds/targets.js";
import type { Mode } from "../harness/test.js";

/** A mistake on the command line. */
export class UsageError extends Error {}

export interface Options {
  tests: string[];
  mutatees: string[];
  modes: Mode[];
  /** The host's processor when absent. */
  target?: Target;
  buildFolder?: string;
  builtFolder?: string;
  log: boolean;
  logFile?: string;
  verbose: boolean;
  list: boolean;
  help: boolean;
  jobs: number;
  junitFile?: string;
  timeLimitSeconds: number;
  insertion: boolean;
}

const DEFAULT_TIME_LIMIT_SECONDS = 60;
const LARGEST_NUMBER = 1_000_000;

const targetNames = () => targets.map(({ name }) => name).join(", ");

export const usage = (command: string) => `usage: ${command} [OPTION...]

Runs each test on each of its mutatees, by creating the mutatee and by attaching to it.

  -run TEST...         only these tests; * ? [...] match as in the shell
  -mutatee NAME...     only these mutatees, such as test1.mutatee_g++ or '*_clang_O2'
  -create              only runs that create the mutatee
  -attach              only runs that attach to the mutatee
  -rewriter            only runs that rewrite the mutatee's file, which are otherwise left out
  -target PROCESSOR    compile the mutatees for ${targetNames()}
  -build-to FOLDER     compile the mutatees into FOLDER instead of running the tests
  -built FOLDER        take the mutatees from there, on a machine without compilers
  -list                print the combinations instead of running them
  -j N                 run N drivers at once
  -timeout SECONDS     the time limit of each test (${DEFAULT_TIME_LIMIT_SECONDS})
  -log                 show what the tests and their mutatees print
  -logfile FILE        write that to FILE instead
  -junit FILE          write a JUnit XML report
  -verbose             show what the suite itself does
  -no-insertion        insert nothing, to show that the tests can fail
  -help                print this

The exit status is 0 if something ran and nothing failed or crashed, 2 for a wrong option, and 1 otherwise.
`;

/** The guide's flags have one dash and take lists, which the usual parsers cannot express. */
export function parseOptions(args: readonly string[]): Options {
  const options: Options = {
    tests: [],
    mutatees: [],
    modes: [],
    log: false,
    verbose: false,
    list: false,
    help: false,
    jobs: 1,
    timeLimitSeconds: DEFAULT_TIME_LIMIT_SECONDS,
    insertion: true,
  };
  const rest = args.map(withPlainDash).flatMap((arg) => /^(-j)(\d+)$/.exec(arg)?.slice(1) ?? [arg]);
  const valueFollows = () => rest.length > 0 && !rest[0].startsWith("-");

  const value = (flag: string) => {
    if (!valueFollows()) throw new UsageError(`${flag} needs a value`);
    return rest.splice(0, 1)[0];
  };
  const list = (flag: string) => {
    const values = [value(flag)];
    while (valueFollows()) values.push(value(flag));
    return values;
  };
  const number = (flag: string) => {
    const text = value(flag);
    if (/^[1-9]\d*$/.test(text) && Number(text) <= LARGEST_NUMBER) return Number(text);
    throw new UsageError(`${flag} needs a whole number from 1 to ${LARGEST_NUMBER}, not "${text}"`);
  };

  for (let flag = rest.shift(); flag !== undefined; flag = rest.shift()) {
    if (flag === "-run") options.tests.push(...list(flag));
    else if (flag === "-mutatee") options.mutatees.push(...list(flag));
    else if (flag === "-create") options.modes.push("create");
    else if (flag === "-attach") options.modes.push("attach");
    else if (flag === "-rewriter") options.modes.push("rewriter");
    else if (flag === "-target") options.target = targetNamed(value(flag));
    else if (flag === "-build-to") options.buildFolder = value(flag);
    else if (flag === "-built") options.builtFolder = value(flag);
    else if (flag === "-list") options.list = true;
    else if (flag === "-j") options.jobs = number(flag);
    else if (flag === "-timeout") options.timeLimitSeconds = number(flag);
    else if (flag === "-log") options.log = true;
    else if (flag === "-logfile") options.logFile = value(flag);
    else if (flag === "-junit") options.junitFile = value(flag);
    else if (flag === "-verbose") options.verbose = true;
    else if (flag === "-no-insertion") options.insertion = false;
    else if (flag === "-help" || flag === "-h") options.help = true;
    else throw new UsageError(`unknown option "${flag}"; -help lists the options`);
  }
  return options;
}

function targetNamed(name: string): Target {
  const target = targets.find((each) => each.name === name);
  if (!target) throw new UsageError(`unknown target "${name}"; the targets are ${targetNames()}`);
  return target;
}

/** A command pasted from the guide has en dashes, and habit types two dashes. */
function withPlainDash(arg: string): string {
  return arg.replace(/^(--|–)/, "-");
}
