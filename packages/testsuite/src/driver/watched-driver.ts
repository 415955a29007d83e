import { fork, type ChildProcess } from "node:child_process";
import { once } from "node:events";
import type { Setting } from "../harness/context.js";
import { disableInsertion } from "../harness/insertion.js";
import type { Catalogue } from "../harness/test.js";
import { hangLimitMs, hangReason, type Driver } from "./driver.js";
import { execute } from "./execute.js";
import type { Options } from "./options.js";
import { outcomeOfError, type Outcome } from "./outcome.js";

/** The first argument of a `test_driver` that takes its tests from the process which started it. */
export const SERVE = "-serve";

const READY = "ready";
const START_LIMIT_MS = 120_000;

/** The watched side: answers each setting with its outcome, until the watcher goes. */
export function serve(catalogue: Catalogue, { insertion }: Options): void {
  if (!insertion) disableInsertion();
  process.on("message", (setting: Setting) => {
    void execute(catalogue[setting.name], setting)
      .catch(outcomeOfError)
      .then((outcome) => process.send?.(outcome));
  });
  process.on("disconnect", () => process.exit());
  process.send?.(READY);
}

/** Runs tests in a `test_driver` process, and starts another whenever that one crashes or hangs. */
export class WatchedDriver implements Driver {
  #child: ChildProcess | undefined;
  #output = "";
  readonly #killAtExit = () => this.#killGroup();

  constructor(
    private readonly script: string,
    private readonly options: Options,
    private readonly debug: (message: string) => void,
  ) {
    process.on("exit", this.#killAtExit);
  }

  async run(setting: Setting): Promise<Outcome> {
    let outcome: Outcome;
    try {
      const child = this.#child?.connected ? this.#child : await this.#start();
      child.send(setting);
      outcome = await nextMessage<Outcome>(child, hangLimitMs(setting), hangReason(setting));
    } catch (error) {
      await this.#end();
      outcome = { verdict: "CRASHED", reason: outcomeOfError(error).reason, log: [] };
    }
    const printed = this.#output.split("\n").filter(Boolean);
    this.#output = "";
    return { ...outcome, log: [...outcome.log, ...printed.map((line) => `driver: ${line}`)] };
  }

  async close(): Promise<void> {
    await this.#end();
    process.off("exit", this.#killAtExit);
  }

  async #start(): Promise<ChildProcess> {
    await this.#end();
    // In a process group of its own, so that one signal ends it and every mutatee that it started.
    const child = fork(this.script, this.options.insertion ? [SERVE] : [SERVE, "-no-insertion"], {
      detached: true,
      stdio: ["ignore", "pipe", "pipe", "ipc"],
    });
    this.#child = child;
    child.on("error", (error) => this.debug(`test_driver ${child.pid}: ${error.message}`));
    for (const stream of [child.stdout, child.stderr]) {
      stream?.setEncoding("utf8").on("data", (text: string) => (this.#output += text));
    }
    this.debug(`started test_driver ${child.pid}`);
    await nextMessage(child, START_LIMIT_MS, "the driver did not start");
    return child;
  }

  async #end(): Promise<void> {
    const child = this.#child;
    if (!child) return;
    this.#killGroup();
    if (child.pid && child.exitCode === null && child.signalCode === null) await once(child, "exit");
    // Its last words are in the pipes by now, and the event loop reads them before this.
    await new Promise(setImmediate);
    child.stdout?.destroy();
    child.stderr?.destroy();
    this.#child = undefined;
  }

  #killGroup(): void {
    try {
      if (this.#child?.pid) process.kill(-this.#child.pid, "SIGKILL");
    } catch {
      // The group has no member left.
    }
  }
}

async function nextMessage<T>(child: ChildProcess, limitMs: number, lateReason: string): Promise<T> {
  let stopListening = () => {};
  const message = new Promise<T>((resolve, reject) => {
    const timer = setTimeout(() => reject(new Error(lateReason)), limitMs);
    const onMessage = (value: unknown) => resolve(value as T);
    const onExit = (status: number | null, signal: string | null) =>
      reject(new Error(signal ? `the driver died of ${signal}` : `the driver exited with status ${status}`));
    child.once("message", onMessage).once("exit", onExit);
    stopListening = () => {
      clearTimeout(timer);
      child.off("message", onMessage).off("exit", onExit);
    };
  });
  return message.finally(stopListening);
}
