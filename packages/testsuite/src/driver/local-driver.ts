import { Worker } from "node:worker_threads";
import type { Setting } from "../harness/context.js";
import type { Catalogue } from "../harness/test.js";
import { hangLimitMs, hangReason, type Driver } from "./driver.js";
import { execute } from "./execute.js";
import type { Outcome } from "./outcome.js";
import { reasonLines, resultLine } from "./report.js";

// The API's calls block, so only another thread can notice a hang. Each message cancels the last alarm.
const WATCHDOG = `
  const { parentPort } = require("node:worker_threads");
  const { rmSync, writeSync } = require("node:fs");
  let timer;
  parentPort.on("message", (alarm) => {
    clearTimeout(timer);
    if (!alarm) return;
    timer = setTimeout(() => {
      try {
        writeSync(1, alarm.result);
        writeSync(2, alarm.reason);
        rmSync(alarm.folder, { recursive: true, force: true });
      } finally {
        process.kill(process.pid, "SIGKILL");
      }
    }, alarm.afterMs);
  });
`;

/** Runs tests in this process, where a debugger can follow them. A crash or a hang ends the whole run. */
export class LocalDriver implements Driver {
  readonly #watchdog = new Worker(WATCHDOG, { eval: true, execArgv: [] });

  constructor(private readonly catalogue: Catalogue) {}

  async run(setting: Setting): Promise<Outcome> {
    const hung: Outcome = { verdict: "CRASHED", reason: hangReason(setting), log: [] };
    this.#watchdog.postMessage({
      afterMs: hangLimitMs(setting),
      result: resultLine(setting, hung),
      reason: reasonLines(hung),
      folder: setting.folder,
    });
    try {
      return await execute(this.catalogue[setting.name], setting);
    } finally {
      this.#watchdog.postMessage(null);
    }
  }

  async close(): Promise<void> {
    await this.#watchdog.terminate();
  }
}
