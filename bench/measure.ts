import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { workspaceRoot } from "test-support";

export const workload = (name: string) => join(import.meta.dirname, "workloads", name);
export const command = join(workspaceRoot, "packages/bpatch/bin/bpatch.cjs");

export interface Row {
  readonly work: string;
  readonly ours: string;
  readonly baseline: string;
  readonly ratio: string;
  readonly target?: string;
}

export function execute(argv: readonly string[]) {
  const started = performance.now();
  const { status, stdout, stderr } = spawnSync(argv[0], argv.slice(1), {
    encoding: "utf8",
    maxBuffer: 1 << 30,
    timeout: 600_000,
  });
  if (status !== 0) throw new Error(`${argv.join(" ")} failed:\n${stderr}`);
  return { seconds: (performance.now() - started) / 1000, stdout, stderr };
}

/** A number that a program prints as `name=value`. */
export function figure(name: string, { stdout, stderr }: { stdout: string; stderr: string }): number {
  const found = new RegExp(`\\b${name}=([\\d.]+)`).exec(stdout + stderr);
  if (!found) throw new Error(`no ${name} in:\n${stdout}${stderr}`);
  return Number(found[1]);
}

/** The best of some rounds for each measurement. They take turns, so that a busy moment hits all alike. */
export function best(rounds: number, ...measurements: (() => number)[]): number[] {
  const results = Array.from({ length: rounds }, () => measurements.map((measure) => measure()));
  return measurements.map((_, column) => Math.min(...results.map((round) => round[column])));
}

export function compare(work: string, [ours, baseline]: number[], unit: string, target?: number): Row {
  const show = (value: number) => `${value.toPrecision(3)} ${unit}`;
  const ratio = ours / baseline;
  return {
    work,
    ours: show(ours),
    baseline: show(baseline),
    ratio: `${ratio.toFixed(2)}×`,
    target: target === undefined ? undefined : `${target}× ${ratio <= target ? "met" : "MISSED"}`,
  };
}
