// A test that runs in an emulated guest has no compiler, so it has the host make its fixtures.
import { existsSync, writeSync } from "node:fs";
import { until } from "./waiting.js";
import { type Target, type TargetName, targets } from "./targets.js";

/** The processor whose programs are under test, if this is a guest. */
export const guestTarget: Target | undefined = targets[process.env.BPATCH_TEST_GUEST as TargetName];

/** Starts a line of standard error, whose rest is a `BuildRequest`. */
export const BUILD_REQUEST = "build for the guest: ";

export interface BuildRequest {
  readonly paths: readonly string[];
  readonly flags: readonly string[];
  readonly compiler?: string;
  readonly name?: string;
  readonly target?: TargetName;
}

export function buildOnHost(request: BuildRequest, built: string): string {
  writeSync(2, `\n${BUILD_REQUEST}${JSON.stringify(request)}\n`);
  until(() => existsSync(built), `the host to build ${built}`);
  return built;
}
