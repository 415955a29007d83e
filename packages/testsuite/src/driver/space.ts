import { buildsOf, type Build } from "../builds/build.js";
import type { Catalogue, Mode } from "../harness/test.js";
import { UsageError, type Options } from "./options.js";

/** One point of the test space. */
export interface Combination {
  readonly name: string;
  readonly build: Build;
  readonly mode: Mode;
}

const MODES: readonly Mode[] = ["create", "attach"];

/** The valid combinations that the options select, with test1_2 before test1_10. */
export function selectCombinations(catalogue: Catalogue, options: Options): Combination[] {
  const names = Object.keys(catalogue).sort(new Intl.Collator("en", { numeric: true }).compare);
  const space = names.flatMap((name) => {
    const test = catalogue[name];
    const builds = buildsOf(test.program, options.target).filter(test.builds ?? (() => true));
    const rewriter: Mode[] = (test.rewritable ?? test.program.rewritable) ? ["rewriter"] : [];
    return [...(test.mode ? [test.mode] : MODES), ...rewriter].flatMap((mode) =>
      builds.map((build) => ({ name, build, mode })),
    );
  });

  const tests = matching(options.tests, names, "test");
  const mutatees = matching(options.mutatees, [...new Set(space.map(({ build }) => build.name))], "mutatee");
  const modes = options.modes.length > 0 ? options.modes : MODES;
  return space.filter(
    ({ name, build, mode }) => tests.has(name) && mutatees.has(build.name) && modes.includes(mode),
  );
}

function matching(patterns: readonly string[], names: readonly string[], kind: string): Set<string> {
  if (patterns.length === 0) return new Set(names);
  const matches = patterns.flatMap((pattern) => {
    const expression = globExpression(pattern);
    const matched = names.filter((name) => expression.test(name));
    if (matched.length === 0) throw new UsageError(`unknown ${kind} "${pattern}"; -list shows the names`);
    return matched;
  });
  return new Set(matches);
}

function globExpression(pattern: string): RegExp {
  const source = pattern.replace(/\[!?[\w-]+\]|\W/g, (part) => {
    if (part.length > 1) return part.replace("!", "^");
    return part === "*" ? ".*" : part === "?" ? "." : `\\${part}`;
  });
  try {
    return new RegExp(`^${source}$`);
  } catch {
    throw new UsageError(`"${pattern}" is not a valid pattern`);
  }
}
