import type { Build, Program } from "../builds/build.js";
import type { TestContext } from "./context.js";

export type Mode = "create" | "attach" | "rewriter";

/** The mutator's side of a test. The mutatee's side is the `TEST` of the same name in its program. */
export interface Test {
  /** What it shows, in one line. */
  readonly summary: string;
  readonly program: Program;
  /** The one way in which it gets a process. Both by default. */
  readonly mode?: Exclude<Mode, "rewriter">;
  /** Whether it also runs on a file, with `-rewriter`. By default, as its program says. */
  readonly rewritable?: boolean;
  /** Picks the builds for which it makes sense. All by default. */
  readonly builds?: (build: Build) => boolean;
  /** It expects none of its own code to run in the mutatee, so it passes with insertion disabled. */
  readonly passive?: boolean;
  /** Fails by throwing. Afterwards, each mutatee that it left alive has to run to its end and pass. */
  run(t: TestContext): void | Promise<void>;
}

/** Tests by name. */
export type Catalogue = Readonly<Record<string, Test>>;
