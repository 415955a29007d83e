import { readdirSync, readFileSync, readlinkSync } from "node:fs";

/** Null if the file cannot be read, as when its process has gone. */
export function readOptional(path: string): string | null {
  try {
    return readFileSync(path, "utf8");
  } catch {
    return null;
  }
}

export function readLinkOptional(path: string): string | null {
  try {
    return readlinkSync(path);
  } catch {
    return null;
  }
}

/** The fields of /proc/PID/status. */
export function readStatus(pid: number | "self"): Map<string, string> | null {
  const text = readOptional(`/proc/${pid}/status`);
  if (!text) return null;
  return new Map([...text.matchAll(/^(\w+):\s*(.*)$/gm)].map(([, name, value]) => [name, value]));
}

/** The /proc folder of a thread that is alive. The process's own says nothing once its main thread has ended. */
export function liveFolder(pid: number): string {
  const isLive = (folder: string) => readLinkOptional(`${folder}/exe`) !== null;
  const own = `/proc/${pid}`;
  if (isLive(own)) return own;
  try {
    return (
      readdirSync(`${own}/task`)
        .map((tid) => `/proc/${tid}`)
        .find(isLive) ?? own
    );
  } catch {
    return own;
  }
}
