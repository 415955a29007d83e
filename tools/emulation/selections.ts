import type { Machine } from "./machines.js";
import { guestTests } from "./unit-tests.js";

/** How much is run on each machine. */
export interface Selection {
  /** Patterns for the suite's `-run` and `-mutatee`. */
  readonly tests: readonly string[];
  readonly mutatees: readonly string[];
  /** Real programs, with every block counted. All of them if empty. */
  readonly programs: readonly string[];
  /** Unit test files. */
  readonly files: readonly string[];
}

const RETEE = "packages/bpatch/test/commands/retee.test.ts";

/** Every test, on GNU compilers' mutatees with and without optimisation. */
export const full = ({ hardestMutatees }: Machine): Selection => ({
  tests: ["*"],
  mutatees: ["*_gcc", "*_gcc_O2", "*_g++", "*_g++_O2", "*_gfortran", "*_gfortran_O2", hardestMutatees],
  programs: [],
  files: [...new Set([RETEE, ...guestTests])],
});

/** A test or two of each layer, in a few minutes. */
export const core = ({ hardestMutatees }: Machine): Selection => ({
  tests: [
    ...["test1_2", "test1_14", "test1_20", "test1_37", "test_write_param", "test_stop_thread"],
    ...["test_fork_7", "test_stack_4", "test_thread_5"],
  ],
  mutatees: [hardestMutatees],
  programs: ["throws"],
  files: [RETEE],
});
