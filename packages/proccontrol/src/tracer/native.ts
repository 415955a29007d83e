import { existsSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { traceableArchitectures } from "../architecture.js";
import { ProcessError } from "../error.js";

export interface Watcher {
  /** Whether the watcher keeps Node's event loop running. It starts off not doing so. */
  keepAlive(on: boolean): void;
  close(): void;
}

/** The addon. A function that fails throws an error with an `errno`. */
export interface Native {
  readonly pageSize: number;
  startTracer(path: string): { pid: number; socket: number; bell: number; publicBell: number };
  /** Closes the descriptors that `startTracer` gave. */
  disconnect(tracer: number): void;
  /** Forks a child that waits to call exec until `letExec`, and ends if `gate` is closed first. */
  forkHeld(
    path: string,
    argv: readonly string[],
    envp: readonly string[],
    streams: readonly number[],
    tracer: number,
    kept: readonly number[],
  ): { pid: number; gate: number };
  /** Gives the errno of the exec, or 0. */
  letExec(gate: number): number;
  /** Waits for a child of ours that has ended or is about to. */
  reap(pid: number): void;
  /** The same in the background, for one that may run for long. */
  reapLater(pid: number): void;
  /** Sends a message and waits for the reply, which comes without its length. */
  exchange(socket: number, request: Uint8Array): Uint8Array;
  /** Waits up to `timeoutMs`, which is -1 for no limit. A signal ends the wait early. */
  isReadable(descriptor: number, timeoutMs: number): boolean;
  drain(descriptor: number): void;
  /** Fills `bytes` from a process's readable memory, with one copy. False if it could not. */
  copyFrom(pid: number, address: number, bytes: Uint8Array): boolean;
  readonly Watcher: new (descriptor: number, onReadable: () => void) => Watcher;
}

let loaded: { native: Native; tracerPath: string } | undefined;

export function loadNative(): { native: Native; tracerPath: string } {
  if (loaded) return loaded;
  if (process.platform !== "linux" || traceableArchitectures().length === 0) {
    throw new ProcessError("ENOSYS", `processes cannot be traced on ${process.platform} ${process.arch}`);
  }
  const load = createRequire(import.meta.url);
  // Asking Node takes milliseconds, and is needed only if this code has left dist/.
  const above = fileURLToPath(new URL("..", import.meta.url));
  const home = existsSync(join(above, "native/tracer"))
    ? above
    : dirname(load.resolve("@bpatch/proccontrol/package.json"));
  // The first is for a checkout that several kinds of machine share.
  const compiled = [process.arch, "Release"].map((name) => join(home, "build", name));
  const folder =
    compiled.find((each) => existsSync(join(each, "proccontrol.node"))) ??
    join(home, "prebuilt", process.arch);
  try {
    const native = load(join(folder, "proccontrol.node")) as Native;
    return (loaded = { native, tracerPath: join(folder, "bpatch-tracer") });
  } catch (error) {
    const [reason] = (error as Error).message.split("\n");
    const advice = "run `npm rebuild @bpatch/proccontrol`";
    throw new ProcessError("ENOENT", `the native part of bpatch does not load (${reason}): ${advice}`);
  }
}
