import { BPatch } from "../../library/index.js";
import type { BPatch_process } from "../../process/index.js";
import { CommandError } from "../failure.js";
import { parsePid } from "../options.js";

/** Holds a process for as long as `work` takes, and lets it go however that ends. */
export function whileAttached<T>(pid: string | undefined, work: (app: BPatch_process) => T): T {
  if (pid === undefined) throw new CommandError("give the process with -p PID");
  const bpatch = new BPatch();
  try {
    // Each failure that matters is thrown as well.
    bpatch.registerErrorCallback(() => {});
    return work(bpatch.processAttach(null, parsePid(pid)));
  } finally {
    bpatch.dispose();
  }
}
