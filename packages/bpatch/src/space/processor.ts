import { closeSync, openSync, readSync } from "node:fs";

/** More than one processor's entry. Reading them all takes long on a large machine. */
const ENTRY_BYTES = 8192;

let features: ReadonlySet<string> | undefined;

/** What this machine's processor and kernel offer, as /proc/cpuinfo names it. */
export function processorFeatures(): ReadonlySet<string> {
  if (features) return features;
  const [file, buffer] = [openSync("/proc/cpuinfo", "r"), Buffer.alloc(ENTRY_BYTES)];
  try {
    const text = buffer.toString("latin1", 0, readSync(file, buffer));
    return (features = new Set(/^(?:flags|Features)\s*: (.*)$/m.exec(text)?.[1].split(" ")));
  } finally {
    closeSync(file);
  }
}
