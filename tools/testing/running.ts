import { type ChildProcess, spawn, type SpawnOptions } from "node:child_process";
import { createHash } from "node:crypto";
import { once } from "node:events";
import { closeSync, openSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { compile, scratchFolder } from "./fixtures.js";
import type { Target } from "./targets.js";
import { TIME_LIMIT_MS, until } from "./waiting.js";

let folder: string | undefined;
let outputs = 0;

/** A field of /proc/PID/status, or undefined if there is no such process. */
export function statusField(pid: number, name: string): string | undefined {
  try {
    return new RegExp(`^${name}:\\s*(\\S+)`, "m").exec(readFileSync(`/proc/${pid}/status`, "utf8"))?.[1];
  } catch {
    return undefined;
  }
}

export const descriptorCount = (pid: number) => readdirSync(`/proc/${pid}/fd`).length;

/** A file for a program to write to, which can be read at any time. */
export class Output {
  readonly path = join((folder ??= scratchFolder()), `output-${outputs++}`);
  readonly descriptor = openSync(this.path, "a");

  get text(): string {
    return readFileSync(this.path, "utf8");
  }

  get lines(): string[] {
    return this.text.split("\n").filter(Boolean);
  }

  awaitLine(line: string): void {
    until(() => this.lines.includes(line), `the line "${line}"`);
  }

  close(): void {
    closeSync(this.descriptor);
  }
}

const alive = new Set<Running>();
const killAlive = () => alive.forEach((running) => running.kill());

/** A child of Node's, for a test to attach to. It is killed when its time is up, or when the test process ends. */
export class Running {
  readonly output = new Output();
  readonly pid: number;
  /** Its exit code, or the name of the signal that ended it. */
  readonly ended: Promise<number | string>;
  private readonly child: ChildProcess;

  constructor(command: string, args: readonly string[] = [], options: SpawnOptions = {}) {
    const { descriptor } = this.output;
    const limit = { timeout: TIME_LIMIT_MS, killSignal: "SIGKILL" } as const;
    this.child = spawn(command, args, { stdio: ["pipe", descriptor, descriptor], ...limit, ...options });
    this.output.close();
    this.pid = this.child.pid!;
    this.child.stdin?.on("error", () => {});
    if (alive.size === 0) process.on("exit", killAlive);
    alive.add(this);
    this.ended = once(this.child, "exit").then(([code, signal]) => {
      alive.delete(this);
      if (alive.size === 0) process.off("exit", killAlive);
      return code ?? signal;
    });
  }

  get isTraced(): boolean {
    return (statusField(this.pid, "TracerPid") ?? "0") !== "0";
  }

  /** Waits for the line that a fixture prints once it has started. */
  ready(): this {
    this.output.awaitLine("ready");
    return this;
  }

  /** Waits until its main thread is asleep in the kernel. */
  asleep(): this {
    until(() => statusField(this.pid, "State") === "S");
    return this;
  }

  /** Writes to its standard input. */
  send(text = "\n"): void {
    this.child.stdin!.write(text);
  }

  kill(signal: NodeJS.Signals = "SIGKILL"): void {
    this.child.kill(signal);
  }
}

/** Compiles a fixture that is written with scenario.h. */
export function compileScenarios(
  source: URL,
  flags: readonly string[] = [],
  compiler?: string,
  target?: Target,
): string {
  const header = new URL("scenario.h", import.meta.url);
  const version = createHash("sha256").update(readFileSync(header)).digest("hex").slice(0, 8);
  const common = [
    "-O2",
    "-g",
    "-pthread",
    "-include",
    fileURLToPath(header),
    `-DHEADER_VERSION=0x${version}`,
  ];
  return compile(source, [...common, ...flags], { compiler, target });
}
